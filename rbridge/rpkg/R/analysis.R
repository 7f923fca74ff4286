# The analysis, and R's generics on it.

screendoe_analyze <- function(data, response = NULL, ..., formula = NULL) {
  if (inherits(data, "formula")) {
    if (missing(response)) fail("Give the data too, as in screendoe_analyze(y ~ A + B, data = runs).")
    return(screendoe_analyze(response, ..., formula = data))
  }
  if (inherits(response, "formula")) formula <- response
  arguments <- with_factors(data, ...)
  if (is.null(formula)) return(result("analyze", with_response(arguments, response)))
  implied <- formula_arguments(formula)
  for (name in intersect(c("categorical", "ignore"), names(implied))) {
    arguments[[name]] <- implied[[name]] <- union(implied[[name]], arguments[[name]])
  }
  # What has another role is not a factor, and a list of ranges may stand for the formula's names.
  others <- unlist(arguments[c("block", "covariates", "whole_plot")])
  for (name in intersect(c("factors", "terms"), names(implied))) implied[[name]] <- setdiff(implied[[name]], others)
  if (setequal(names(arguments[["factors"]]), implied$factors)) implied$factors <- NULL
  clashing <- setdiff(intersect(names(implied), names(arguments)), c("categorical", "ignore"))
  if (length(clashing)) fail("The formula already gives `", clashing[1], "`. Leave out that argument.")
  result("analyze", c(arguments, implied[setdiff(names(implied), names(arguments))]))
}

# Python takes `factors`, `block` and others by position after the response. Named, they cannot collide with it.
with_response <- function(arguments, response) {
  names <- if (is.null(names(arguments))) character(length(arguments)) else names(arguments)
  unnamed <- which(!nzchar(names))[-1]
  names[unnamed] <- c("factors", "block", "alpha", "heredity", "method")[seq_along(unnamed)]
  c(stats::setNames(arguments, names), list(response = response))
}

as_in_r <- function(terms) replace(terms, terms == "Intercept", "(Intercept)")

coef.screendoe_analysis <- function(object, ...) {
  stats::setNames(unlist(object$coefficients, use.names = FALSE), as_in_r(names(object$coefficients)))
}

nobs.screendoe_analysis <- function(object, ...) object$runs

# The runs as they were analysed, with the row names that the user gave them.
analysed <- function(fit) {
  model <- ask("model", list(fit))
  given <- attr(fit, "recipe")$arguments[[1]]
  model$data <- list2DF(model$data)
  row.names(model$data) <- if (is.data.frame(given)) row.names(given)[model$rows] else model$rows
  model
}

predict.screendoe_analysis <- function(object, newdata = NULL, interval = c("none", "confidence", "prediction"),
                                       level = 0.95, ...) {
  interval <- match.arg(interval)
  if (is.null(newdata)) newdata <- analysed(object)$data
  if (!is.data.frame(newdata) && !is.character(newdata)) newdata <- data.frame(as.list(newdata), check.names = FALSE)
  values <- ask("predict", list(object, newdata, interval = interval, level = level))
  rows <- if (is.data.frame(newdata)) row.names(newdata)
  if (interval == "none") return(stats::setNames(as.numeric(values), rows))
  matrix(as.numeric(unlist(values)), ncol = 3, dimnames = list(rows, names(values)))
}

fitted.screendoe_analysis <- function(object, ...) predict(object)

residuals.screendoe_analysis <- function(object, ...) {
  model <- analysed(object)
  stats::setNames(model$residuals, row.names(model$data))
}

tidy.screendoe_analysis <- function(x, conf.int = FALSE, conf.level = 0.95, ...) {
  own <- if (conf.int) rows_frame(ask("estimates", list(x, level = conf.level)), "term") else x$final_model
  table <- data.frame(
    term = as_in_r(own$term), estimate = own$estimate, std.error = own$standard_error, statistic = own$t,
    p.value = own$p_value, conf.low = own$lower, conf.high = own$upper, verdict = unname(unlist(x$verdicts)[own$term])
  )
  if (conf.int) table else table[setdiff(names(table), c("conf.low", "conf.high"))]
}

confint.screendoe_analysis <- function(object, parm, level = 0.95, ...) {
  table <- tidy.screendoe_analysis(object, TRUE, level)
  limits <- cbind(table$conf.low, table$conf.high)
  dimnames(limits) <- list(table$term, paste(signif(50 + c(-50, 50) * level, 4), "%"))
  if (missing(parm)) limits else limits[parm, , drop = FALSE]
}

glance.screendoe_analysis <- function(x, ...) {
  rows_frame(list(list(
    r.squared = x$r_squared, sigma = x$residual_sigma, df.residual = x$residual_df, nobs = x$runs,
    sigma.stage1 = x[["sigma"]], df.stage1 = x$error_df, mBIC = x$mbic, method = x$method, exact = x$exact
  )))
}

summary.screendoe_analysis <- function(object, ...) {
  table <- tidy.screendoe_analysis(object)
  coefficients <- as.matrix(table[2:5])
  dimnames(coefficients) <- list(table$term, c("Estimate", "Std. Error", "t value", "Pr(>|t|)"))
  verdicts <- data.frame(
    term = names(object$verdicts), verdict = as_column(object$verdicts), probability = as_column(object$probabilities)
  )
  own <- list(coefficients = coefficients, verdicts = verdicts, conclusion = object$conclusion)
  structure(c(own, glance.screendoe_analysis(object)), class = "screendoe_summary")
}

print.screendoe_summary <- function(x, digits = 3, ...) {
  writeLines(c(strwrap(x$conclusion), "", "Final model, in coded units. Its p-values do not allow for selection."))
  stats::printCoefmat(x$coefficients, digits = digits, signif.stars = FALSE, na.print = "")
  cat(
    "\nResidual standard error:", format(x[["sigma"]], digits = digits), "on", x$df.residual, "degrees of freedom.",
    "R-squared:", format(x$r.squared, digits = digits), "\n"
  )
  seen <- x$verdicts[x$verdicts$verdict != "not seen", ]
  if (nrow(seen)) {
    cat("\nOver all models:\n")
    print(replace(seen, "probability", round(seen$probability, 2)), row.names = FALSE)
  }
  invisible(x)
}
