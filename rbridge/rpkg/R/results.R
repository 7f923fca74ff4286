# Results as R values. Each carries the call that made it, so that it still works after saveRDS() and a restart.

result <- function(name, arguments) {
  value <- ask(name, arguments)
  if (is.null(names(value))) {
    fits <- Map(as_result, value, name, lapply(value, function(each) {
      replace(arguments, "response", each$content$response)
    }))
    caution(lapply(fits, `[[`, "warnings"))
    return(stats::setNames(fits, vapply(fits, `[[`, "", "response")))
  }
  caution(c(value$content$warnings, lapply(c(value$content$designs, value$content$results), `[[`, "warnings")))
  as_result(value, name, arguments)
}

as_result <- function(value, name, arguments) {
  content <- value$content
  arguments$seed <- c(content$seed, content$results[[1]]$seed)
  structure(
    with_frames(content, value$kind),
    recipe = list(name = name, arguments = arguments, key = value$key, essence = essence(content)),
    class = c(paste0("screendoe_", value$kind), "screendoe_result")
  )
}

essence <- function(content) content[intersect(c("coefficients", "coded", "eci", "f1", "agrees"), names(content))]

python_result <- function(x) {
  recipe <- attr(x, "recipe")
  held <- python_side()$held(recipe$key)
  if (!inherits(held, "python.builtin.NoneType")) return(held)
  value <- suppressWarnings(ask(recipe$name, recipe$arguments))
  if (!isTRUE(all.equal(essence(value$content), recipe$essence, tolerance = 1e-6))) {
    fail("This result no longer comes from its call, as when its file has changed. Run screendoe_", recipe$name, "().")
  }
  python_side()$held(value$key)
}

with_frames <- function(x, kind) {
  for (key in intersect(c("active_factors", "second_order_terms", "free_factors", "warnings"), names(x))) {
    x[[key]] <- as.character(x[[key]])
  }
  switch(kind,
    analysis = {
      if (length(x$main_effects)) x$main_effects <- rows_frame(x$main_effects, "factor")
      x$final_model <- rows_frame(x$final_model, "term")
      x$best_models <- data.frame(
        model = vapply(x$best_models, function(each) paste(unlist(c(each$factors, each$terms)), collapse = " + "), ""),
        score = as.numeric(as_column(lapply(x$best_models, `[[`, "score")))
      )
    },
    optimum = {
      x$settings <- list2DF(x$settings)
      x$predictions <- rows_frame(x$predictions, "response")
      x$run_sheet <- structure(sheet_frame(x$run_sheet), study = x$study)
    },
    confirmation = x$checks <- rows_frame(lapply(x$checks, function(each) c(each$settings, each))),
    comparison = x$designs <- rows_frame(x$designs),
    simulations = x$results <- rows_frame(x$results)
  )
  x
}

# A row for each record, and a column for each field that holds a single value.
rows_frame <- function(records, label = NULL) {
  places <- seq_along(records[[1]])
  fields <- lapply(places, function(place) lapply(records, function(record) record[[names(records[[1]])[place]]]))
  single <- vapply(fields, function(values) all(lengths(values) <= 1 & !vapply(values, is.list, NA)), NA)
  columns <- stats::setNames(lapply(fields[single], as_column), names(records[[1]])[single])
  sheet_frame(c(if (!is.null(label)) stats::setNames(list(names(records)), label), columns))
}

sheet_frame <- function(columns) {
  list2DF(lapply(columns, function(column) if (all(is.na(column))) as.numeric(column) else column))
}

print.screendoe_result <- function(x, ...) {
  cat(x$text, "\n", sep = "")
  invisible(x)
}

as.data.frame.screendoe_result <- function(x, ...) {
  for (key in c("final_model", "designs", "results", "checks", "settings")) {
    if (is.data.frame(x[[key]])) return(x[[key]])
  }
  rows_frame(list(x[setdiff(names(x), c("text", "warnings"))]))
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

screendoe_report <- function(x, path, force = FALSE) {
  if (is.data.frame(x)) x <- if (is_as_planned(x)) attr(x, "evaluation") else screendoe_evaluate(x)
  if (!inherits(x, "screendoe_result")) fail("Give one design, or one result of a screendoe function.")
  invisible(ask("report", list(x, path, force)))
}
