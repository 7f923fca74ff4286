# Planning runs, and judging a plan.

# In a named list, c(150, 200) is a range. list(150, 200) and c(1, 2, 5) are levels.
factor_spec <- function(factors) {
  if (is.null(factors)) return(NULL)
  if (is.character(factors)) return(as.list(unname(factors)))
  if (!is.list(factors) || is.null(names(factors))) {
    if (any(lengths(factors) > 1)) fail("Name each factor, as in list(Temp = c(150, 200)).")
    return(factors)
  }
  lapply(factors, function(values) {
    values <- if (is.factor(values)) as.character(unique(values)) else plain_settings(values)
    if (is.numeric(values) && length(values) == 2) as_tuple(values) else unname(as.list(values))
  })
}

with_factors <- function(...) {
  arguments <- list(...)
  if (!is.null(arguments$ranges)) arguments$ranges <- in_units_of(arguments$ranges, kinds_of(arguments[[1]]))
  for (key in intersect(c("factors", "ranges"), names(arguments))) arguments[[key]] <- factor_spec(arguments[[key]])
  arguments
}

# `given` is the user's factors or data frame. What was an R factor, a date or the like there is one again.
run_sheet <- function(name, arguments, given) {
  design <- result(name, arguments)
  sheet <- sheet_frame(design$run_sheet)
  for (column in names(sheet)) {
    own <- if (is.list(given)) given[[column]]
    labels <- design$levels[[column]]
    looks_numeric <- is.character(labels) && !anyNA(suppressWarnings(as.numeric(labels)))
    if (is.factor(own) || (looks_numeric && !is_special(own))) {
      kept <- union(if (is.factor(own)) levels(droplevels(own)) else labels, sheet[[column]])
      sheet[[column]] <- factor(sheet[[column]], kept, ordered = is.ordered(own))
    }
  }
  sheet <- with_kinds(sheet, kinds_of(given))
  structure(sheet, evaluation = design, study = design$study, class = c("screendoe_plan", "data.frame"))
}

is_as_planned <- function(sheet) {
  design <- attr(sheet, "evaluation")
  same <- function(name) identical(as.character(plain_settings(sheet[[name]])), as.character(design$run_sheet[[name]]))
  inherits(design, "screendoe_result") && all(vapply(design$factors, same, NA))
}

evaluation_of <- function(sheet) if (is_as_planned(sheet)) attr(sheet, "evaluation") else screendoe_evaluate(sheet)

print.screendoe_plan <- function(x, ...) {
  NextMethod()
  if (!is_as_planned(x)) return(invisible(x))
  design <- attr(x, "evaluation")
  if (length(design$advice)) writeLines(c("", strwrap(design$advice)))
  writeLines(c(
    "", paste0("Error degrees of freedom: ", design$error_df, "."),
    paste0("Power is for a coded effect of ", design$snr, " sigma, at alpha = ", design$alpha, "."),
    "At an aliasing of 0, no second-order term biases that factor."
  ))
  table <- rbind(Power = as.numeric(as_column(design$power)), Aliasing = as.numeric(as_column(design$aliasing)))
  print(round(structure(table, dimnames = list(rownames(table), names(design$aliasing))), 2))
  invisible(x)
}

# Without the attributes of a plan, as after some columns were picked, it is an ordinary data frame.
summary.screendoe_plan <- function(object, ...) {
  if (is.null(attr(object, "evaluation"))) NextMethod() else evaluation_of(object)
}

planned <- function(name, factors, arguments) run_sheet(name, c(list(factor_spec(factors)), arguments), factors)

screendoe_design <- function(factors = NULL, runs = NULL, ...) planned("design", factors, list(runs = runs, ...))

screendoe_dsd <- function(factors = NULL, ...) planned("dsd", factors, list(...))

screendoe_plackett_burman <- function(factors = NULL, ...) planned("plackett_burman", factors, list(...))

screendoe_fractional_factorial <- function(factors = NULL, ...) planned("fractional_factorial", factors, list(...))

screendoe_full_factorial <- function(factors = NULL, ...) planned("full_factorial", factors, list(...))

screendoe_central_composite <- function(factors = NULL, ...) planned("central_composite", factors, list(...))

screendoe_box_behnken <- function(factors = NULL, ...) planned("box_behnken", factors, list(...))

# The arguments of an analysis that say how to read its table.
reading_of <- function(fits) {
  fits <- results_in(fits)
  kept <- c(
    "study", "factors", "block", "ignore", "exclude", "impossible", "categorical", "covariates", "whole_plot",
    "transform"
  )
  arguments <- attr(fits[[1]], "recipe")$arguments
  responses <- vapply(fits, function(fit) c(attr(fit, "recipe")$spread_of, fit$response)[1], "")
  if (!is.null(arguments$readings)) arguments <- with_keys(arguments, responses[1], readings = arguments$readings)
  c(arguments[intersect(c(kept, ".recorded"), names(arguments))], list(response = responses))
}

screendoe_augment <- function(data, ...) {
  if (inherits(data, c("screendoe_analysis", "screendoe_analyses"))) {
    reading <- reading_of(data)
    return(do.call(screendoe_augment, c(list(data_of(data), ...), reading[setdiff(names(reading), ...names())])))
  }
  arguments <- with_factors(data, ...)
  if (!is.null(arguments$optimize) && !is.logical(arguments$optimize)) {
    arguments$optimize <- goals_spec(arguments$optimize)
  }
  run_sheet("augment", arguments, in_real_units(data))
}

screendoe_evaluate <- function(data, ...) result("evaluate", with_factors(data, ...))

screendoe_simulate <- function(data, ...) result("simulate", with_factors(data, ...))
