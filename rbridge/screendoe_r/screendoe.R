# screendoe from R, through reticulate:
#
#   source(reticulate::import("screendoe_r")$r_file())
#   plan <- screendoe_design(list(Temp = c(150, 200), pH = c(5, 8), Catalyst = c("Pd", "Pt")), runs = 12)
#   plan$y <- ...
#   fit <- screendoe_analyze(plan, response = "y")
#
# Further arguments go to the Python functions. Only plain lists and files cross over, because older
# versions of reticulate cannot exchange matrices with NumPy 2 or data frames with pandas 3.

.screendoe <- function(name, ...) {
  result <- reticulate::import("screendoe", convert = FALSE)[[name]](...)
  values <- reticulate::py_to_r(result$to_dict())
  for (text in values$warnings) warning(text, call. = FALSE)
  c(values, text = reticulate::py_str(result))
}

.screendoe_vector <- function(values) {
  unname(unlist(lapply(values, function(value) if (is.null(value)) NA else value)))
}

.screendoe_rows <- function(rows, label) {
  fields <- sapply(names(rows[[1]]), function(field) .screendoe_vector(lapply(rows, `[[`, field)), simplify = FALSE)
  list2DF(c(setNames(list(names(rows)), label), fields))
}

# A run sheet, with the design's criteria in attr(, "evaluation"). `factors` is a count, a vector of names,
# or a named list. There c(150, 200) is a range; list(150, 200) and c(1, 2, 5) are levels.
screendoe_design <- function(factors, runs = NULL, ...) {
  if (is.list(factors)) {
    factors <- lapply(factors, function(levels) {
      if (is.factor(levels)) levels <- as.character(levels)
      if (is.numeric(levels) && length(levels) == 2) reticulate::tuple(levels[[1]], levels[[2]]) else unname(as.list(levels))
    })
  } else if (is.character(factors)) {
    factors <- as.list(factors)
  }
  values <- .screendoe("design", factors, runs, ...)
  structure(list2DF(lapply(values$run_sheet, .screendoe_vector)), evaluation = values)
}

# The analysis of one response: a list with the keys of the Python result, in which `main_effects`,
# `final_model` and `best_models` are data frames.
screendoe_analyze <- function(data, response = "y", ...) {
  stopifnot("Give one response at a time." = length(response) == 1)
  path <- tempfile(fileext = ".rds")
  on.exit(unlink(path))
  saveRDS(list2DF(as.list(as.data.frame(data, optional = TRUE))), path)
  values <- .screendoe("analyze", path, response, ...)
  if (length(values$main_effects)) values$main_effects <- .screendoe_rows(values$main_effects, "factor")
  values$final_model <- .screendoe_rows(values$final_model, "term")
  values$best_models <- data.frame(
    model = sapply(values$best_models, function(model) paste(unlist(c(model$factors, model$terms)), collapse = " + ")),
    score = sapply(values$best_models, `[[`, "score")
  )
  for (key in c("active_factors", "second_order_terms", "warnings")) values[[key]] <- as.character(values[[key]])
  structure(values, class = "screendoe_analysis")
}

print.screendoe_analysis <- function(x, ...) {
  cat(x$text, "\n")
  invisible(x)
}
