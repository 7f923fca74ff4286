# Printing, plotting and writing up.

print.screendoe_result <- function(x, ..., all = FALSE) {
  cat(if (all) ask("text", list(list(x), TRUE)) else x$text, "\n", sep = "")
  invisible(x)
}

print.screendoe_analyses <- function(x, ..., all = FALSE) {
  cat(ask("text", list(results_in(x), all)), "\n", sep = "")
  invisible(x)
}

# One result, or all those in some nested lists.
results_in <- function(x) {
  if (inherits(x, "screendoe_result")) return(list(x))
  if (!is.list(x) || is.data.frame(x)) fail("Give one design, a result of a screendoe function, or a list of analyses.")
  do.call(c, unname(lapply(x, results_in)))
}

plot.screendoe_result <- function(x, which = NULL, ..., factors = NULL) {
  picture <- png::readPNG(jsonlite::base64_dec(ask("plot", c(list(x, which), list(...), named_axes(factors)))))
  old <- graphics::par(mar = rep(0, 4))
  on.exit(graphics::par(old))
  graphics::plot.new()
  graphics::plot.window(c(0, ncol(picture)), c(0, nrow(picture)), asp = 1, xaxs = "i", yaxs = "i")
  graphics::rasterImage(picture, 0, 0, ncol(picture), nrow(picture))
  invisible(x)
}

named_axes <- function(factors) {
  if (length(factors) > 2) fail("A contour plot takes two factors.")
  stats::setNames(as.list(factors), c("x", "y")[seq_along(factors)])
}

screendoe_report <- function(x, path, force = FALSE, title = NULL, author = NULL) {
  if (is.data.frame(x)) x <- evaluation_of(x)
  results <- if (inherits(x, "screendoe_result")) x else results_in(x)
  invisible(ask("report", list(results, path, force = force, title = title, author = author)))
}

screendoe_profiler <- function(x) {
  structure(list(html = ask("profiler", list(results_in(x)))), class = "screendoe_profiler")
}

print.screendoe_profiler <- function(x, ...) {
  path <- tempfile(fileext = ".html")
  writeLines(enc2utf8(c("<!DOCTYPE html><meta charset='utf-8'>", x$html)), path, useBytes = TRUE)
  if (interactive()) getOption("viewer", utils::browseURL)(path) else cat("The profiler is in", path, "\n")
  invisible(x)
}

knit_print.screendoe_profiler <- function(x, ...) knitr::asis_output(paste0("\n```{=html}\n", x$html, "\n```\n"))

summary.screendoe_result <- function(object, ...) object
