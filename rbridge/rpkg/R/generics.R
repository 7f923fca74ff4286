# R's generics on an analysis. They describe its final model, as they would an lm.

as_in_r <- function(terms) replace(terms, terms == "Intercept", "(Intercept)")

# The runs as they were analysed, with the row names and the kinds of value that the user gave them.
analysed <- function(fit) {
  model <- ask("model", list(fit))
  given <- attr(fit, "recipe")$arguments[[1]]
  model$data <- with_kinds(list2DF(model$data), kinds_of(fit))
  model$nuisance <- as.character(model$nuisance)
  row.names(model$data) <- if (is.data.frame(given)) row.names(given)[model$rows] else model$rows
  model
}

coef.screendoe_analysis <- function(object, ...) {
  stats::setNames(unlist(object$coefficients, use.names = FALSE), as_in_r(names(object$coefficients)))
}

nobs.screendoe_analysis <- function(object, ...) object$runs

sigma.screendoe_analysis <- function(object, ...) object$residual_sigma

df.residual.screendoe_analysis <- function(object, ...) object$residual_df

deviance.screendoe_analysis <- function(object, ...) object$residual_sigma^2 * object$residual_df

vcov.screendoe_analysis <- function(object, ...) {
  terms <- names(coef(object))
  values <- ask("estimates", list(object, level = 0.95))$covariance
  matrix(as.numeric(values), length(terms), dimnames = list(terms, terms))
}

formula.screendoe_analysis <- function(x, ...) {
  model <- analysed(x)
  stats::as.formula(model_formula(x, model, as.name), globalenv())
}

fitted.screendoe_analysis <- function(object, ...) predict(object)

residuals.screendoe_analysis <- function(object, ...) {
  model <- analysed(object)
  stats::setNames(model$residuals, row.names(model$data))
}

logLik.screendoe_analysis <- function(object, ...) stats::logLik(as_lm(object), ...)

model.matrix.screendoe_analysis <- function(object, ...) stats::model.matrix(as_lm(object), ...)

hatvalues.screendoe_analysis <- function(model, ...) stats::hatvalues(as_lm(model), ...)

rstandard.screendoe_analysis <- function(model, ...) stats::rstandard(as_lm(model), ...)

anova.screendoe_analysis <- function(object, ...) {
  arguments <- lapply(list(...), function(each) if (inherits(each, "screendoe_analysis")) as_lm(each) else each)
  if (!is.null(object$whole_plots) && !length(arguments)) return(split_plot_anova(object))
  table <- do.call(stats::anova, c(list(as_lm(object)), arguments))
  if (identical(rownames(table)[nrow(table)], "Residuals")) {
    labels <- attr(stats::terms(as_lm(object)), "term.labels")
    plain <- vapply(analysed(object)$terms, term_name, "")
    rownames(table)[-nrow(table)] <- plain[match(rownames(table)[-nrow(table)], labels)]
  }
  if (object$method != "given") {
    attr(table, "heading") <- c(attr(table, "heading"), "The terms were selected, so the p-values are too small.")
  }
  table
}

split_plot_anova <- function(fit) {
  rows <- fit$anova[!is.na(fit$anova$error_df) & !fit$anova$source %in% c("Model", "Lack of fit"), ]
  table <- data.frame(rows$df, rows$error_df, rows$f, rows$p_value, row.names = rows$source)
  names(table) <- c("NumDF", "DenDF", "F value", "Pr(>F)")
  structure(table, heading = "Split plot: each term is adjusted for all the others\n", class = c("anova", "data.frame"))
}

tidy.screendoe_analysis <- function(x, conf.int = FALSE, conf.level = 0.95, exponentiate = FALSE, ...) {
  own <- rows_frame(ask("estimates", list(x, level = conf.level))$tests, "term")
  table <- data.frame(
    term = as_in_r(own$term), estimate = own$estimate, std.error = own$standard_error, statistic = own$t,
    p.value = own$p_value, conf.low = own$lower, conf.high = own$upper, verdict = unname(unlist(x$verdicts)[own$of])
  )
  sizes <- c("estimate", "conf.low", "conf.high")
  if (exponentiate) table[sizes] <- exp(table[sizes])
  if (conf.int) table else table[setdiff(names(table), c("conf.low", "conf.high"))]
}

# As for an lm, all that is added is on the scale of the formula's left side.
augment.screendoe_analysis <- function(x, newdata = NULL, se_fit = FALSE, interval = "none", ...,
                                       conf.level = level, level = 0.95, model = "final") {
  interval <- match.arg(interval, c("none", "confidence", "prediction"))
  runs <- if (is.null(newdata)) analysed(x)$data else as.data.frame(in_real_units(newdata))
  found <- predictions(x, runs, interval, conf.level, se.fit = TRUE, model, transformed = TRUE)
  values <- unname(as.matrix(found$fit))
  left <- stats::formula(x)[[2]]
  observed <- if (is.numeric(runs[[x$response]])) as.vector(eval(left, runs[x$response], baseenv()))
  if (is.call(left)) runs[[deparse1(left)]] <- observed
  runs$.fitted <- values[, 1]
  if (interval != "none") runs[c(".lower", ".upper")] <- values[, 2:3]
  if (se_fit) runs$.se.fit <- unname(found$se.fit)
  if (!is.null(observed)) runs$.resid <- observed - runs$.fitted
  if (is.null(newdata) && is.null(x$whole_plots)) {
    ordinary <- as_lm(x)
    runs$.hat <- unname(stats::hatvalues(ordinary))
    runs$.cooksd <- unname(stats::cooks.distance(ordinary))
    runs$.std.resid <- unname(stats::rstandard(ordinary))
  }
  runs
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
