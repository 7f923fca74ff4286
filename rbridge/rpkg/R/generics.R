# R's generics on an analysis. They describe its final model, as they would an lm, a glm or a survreg.

as_in_r <- function(terms) replace(terms, terms == "Intercept", "(Intercept)")

# The runs as they were analysed, with the row names and the kinds of value that the user gave them.
analysed <- function(fit) {
  model <- ask("model", list(fit))
  given <- attr(fit, "recipe")$arguments[[1]]
  model$data <- list2DF(model$data)
  model$left <- transformed_call(fit, model)
  model <- with_recording(fit, model)
  kinds <- kinds_of(fit)
  if (is_counted(fit) && any(model$glm$events > 1)) kinds[[fit$response]] <- NULL
  model$data <- with_kinds(model$data, kinds)
  model$nuisance <- as.character(model$nuisance)
  rows <- if (is.data.frame(given)) row.names(given)[model$rows] else model$rows
  row.names(model$data) <- if (anyDuplicated(rows)) make.unique(as.character(rows)) else rows
  model
}

coef.screendoe_analysis <- function(object, ...) {
  stats::setNames(unlist(object$coefficients, use.names = FALSE), as_in_r(names(object$coefficients)))
}

nobs.screendoe_analysis <- function(object, ...) object$runs

# A newer R has a method for a glm, which gives the root of its dispersion. An older one goes by the deviance.
sigma.screendoe_analysis <- function(object, ...) {
  if (!is_counted(object)) return(object$residual_sigma)
  has_glm_method <- !is.null(utils::getS3method("sigma", "glm", optional = TRUE, envir = asNamespace("stats")))
  sqrt(if (has_glm_method) analysed(object)$glm$dispersion else deviance(object) / object$residual_df)
}

# survreg counts its scale as a parameter.
df.residual.screendoe_analysis <- function(object, ...) {
  if (!has_survreg(object)) return(object$residual_df)
  object$residual_df - !analysed(object)$survreg$is_at_least_scale
}

deviance.screendoe_analysis <- function(object, ...) {
  if (has_survreg(object)) fail(object$response, " is fitted as by survreg, which has no deviance. Use logLik().")
  if (family_of(object) == "rounded") return(stats::deviance(as_lm(object)))
  if (is_counted(object)) sum(residuals(object)^2) else object$residual_sigma^2 * object$residual_df
}

vcov.screendoe_analysis <- function(object, ...) {
  terms <- names(coef(object))
  values <- ask("estimates", list(object, level = 0.95))$covariance
  matrix(as.numeric(values), length(terms), dimnames = list(terms, terms))
}

formula.screendoe_analysis <- function(x, ...) {
  model <- analysed(x)
  status <- entry_of(x)$censored
  if (length(status) && is_surv(model$left) && length(model$left) == 3) {
    model$left[[3]] <- bquote(!.(as.name(names(status))) %in% .(status[[1]]))
  }
  stats::as.formula(model_formula(x, model, as.name), globalenv())
}

fitted.screendoe_analysis <- function(object, ...) {
  if (is_counted(object)) counted_fit(object)$mu else predict(object)
}

residuals.screendoe_analysis <- function(object, ...) {
  if (is_counted(object)) return(counted_residuals(counted_fit(object), ...))
  model <- analysed(object)
  is_survreg <- model$fitter == "survreg" && is.null(object$whole_plots)
  values <- if (is_survreg) stats::residuals(as_lm(object), ...) else model$residuals
  if (is.matrix(values)) values else stats::setNames(values, row.names(model$data))
}

logLik.screendoe_analysis <- function(object, ...) stats::logLik(as_lm(object), ...)

model.matrix.screendoe_analysis <- function(object, ...) stats::model.matrix(suppressWarnings(as_lm(object)), ...)

hatvalues.screendoe_analysis <- function(model, ...) stats::hatvalues(with_leverages(model), ...)

rstandard.screendoe_analysis <- function(model, ...) stats::rstandard(with_leverages(model), ...)

with_leverages <- function(fit) {
  if (has_survreg(fit)) {
    fail(fit$response, ' is fitted as by survreg, which has no leverages. Use residuals(fit, type = "ldcase").')
  }
  as_lm(fit)
}

anova.screendoe_analysis <- function(object, ...) {
  if (!is.null(object$whole_plots) && !...length()) return(split_plot_anova(object))
  arguments <- lapply(list(object, ...), function(each) if (inherits(each, "screendoe_analysis")) as_lm(each) else each)
  model <- analysed(object)
  is_a_mixture_of_lives <- model$fitter == "survreg" && !model$intercept && !...length()
  table <- if (is_a_mixture_of_lives) adjusted_ratios(object) else anova_with_tests(arguments, model$looks_normal)
  places <- match(rownames(table), attr(stats::terms(arguments[[1]]), "term.labels"))
  plain <- vapply(model$terms, term_name, "")
  if (!all(is.na(places))) rownames(table)[!is.na(places)] <- plain[stats::na.omit(places)]
  if (object$method != "given") {
    attr(table, "heading") <- c(attr(table, "heading"), "The terms were selected, so the p-values are too small.")
  }
  table
}

# survreg's own anova needs an intercept.
adjusted_ratios <- function(fit) {
  rows <- fit$anova[!fit$anova$source %in% c("Model", "Residual"), ]
  table <- data.frame(rows$df, rows$sum_of_squares, rows$p_value, row.names = rows$source)
  names(table) <- c("Df", "Deviance", "Pr(>Chi)")
  structure(table, heading = "Mixture: each term is adjusted for all the others\n", class = c("anova", "data.frame"))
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

# As for an lm, all that is added is on the scale of the formula's left side. For a glm that is the share or the count.
augment.screendoe_analysis <- function(x, newdata = NULL, se_fit = FALSE, interval = "none", ...,
                                       conf.level = level, level = 0.95, model = "final", type.predict = "response") {
  interval <- match.arg(interval, c("none", "confidence", "prediction"))
  on_the_link <- !is_counted(x) || match.arg(type.predict, c("response", "link")) == "link"
  own <- analysed(x)
  runs <- if (is.null(newdata)) own$data else as.data.frame(in_real_units(newdata))
  found <- predictions(x, runs, interval, conf.level, se.fit = TRUE, model, transformed = on_the_link)
  values <- unname(as.matrix(found$fit))
  left <- transformed_call(x, own)
  if (is_counted(x)) {
    observed <- if (!on_the_link) counted_results(x, with_derived(runs, derived_of(data_of(x))), own, is.null(newdata))
  } else {
    observed <- if (is.numeric(runs[[x$response]])) as.vector(eval(left, runs[x$response], baseenv()))
    if (is.call(left)) runs[[deparse1(left)]] <- observed
  }
  runs$.fitted <- values[, 1]
  if (interval != "none") runs[c(".lower", ".upper")] <- values[, 2:3]
  if (se_fit) runs$.se.fit <- unname(found$se.fit)
  if (!is.null(observed)) runs$.resid <- observed - runs$.fitted
  if (is.null(newdata)) with_measures_of_influence(runs, x) else runs
}

with_measures_of_influence <- function(runs, fit) {
  if (!is.null(fit$whole_plots) || has_survreg(fit) || family_of(fit) == "known") return(runs)
  ordinary <- as_lm(fit)
  runs$.hat <- unname(stats::hatvalues(ordinary))
  runs$.cooksd <- unname(stats::cooks.distance(ordinary))
  runs$.std.resid <- unname(stats::rstandard(ordinary))
  runs
}

confint.screendoe_analysis <- function(object, parm, level = 0.95, ...) {
  table <- tidy.screendoe_analysis(object, TRUE, level)
  limits <- cbind(table$conf.low, table$conf.high)
  dimnames(limits) <- list(table$term, paste(signif(50 + c(-50, 50) * level, 4), "%"))
  if (missing(parm)) limits else limits[parm, , drop = FALSE]
}

glance.screendoe_analysis <- function(x, ...) {
  own <- list(
    r.squared = x$r_squared, sigma = sigma(x), df.residual = df.residual(x), nobs = x$runs,
    sigma.stage1 = if (family_of(x) == "normal") x[["sigma"]], df.stage1 = if (family_of(x) == "normal") x$error_df,
    mBIC = x$mbic, method = x$method, exact = x$exact
  )
  if (is_counted(x)) own <- c(own, deviance = deviance(x), analysed(x)$glm[c("dispersion", "family")])
  if (!is_counted(x) && family_of(x) != "normal") own$family <- family_of(x)
  rows_frame(list(own))
}

summary.screendoe_analysis <- function(object, ...) {
  table <- tidy.screendoe_analysis(object)
  coefficients <- as.matrix(table[2:5])
  tests <- if (has_z_tests(object)) c("z value", "Pr(>|z|)") else c("t value", "Pr(>|t|)")
  dimnames(coefficients) <- list(table$term, c("Estimate", "Std. Error", tests))
  verdicts <- data.frame(
    term = names(object$verdicts), verdict = as_column(object$verdicts), probability = as_column(object$probabilities)
  )
  own <- list(coefficients = coefficients, verdicts = verdicts, conclusion = object$conclusion)
  structure(c(own, glance.screendoe_analysis(object)), class = "screendoe_summary")
}

print.screendoe_summary <- function(x, digits = 3, ...) {
  writeLines(c(strwrap(x$conclusion), "", "Final model, in coded units. Its p-values do not allow for selection."))
  stats::printCoefmat(x$coefficients, digits = digits, signif.stars = FALSE, na.print = "")
  shown <- function(name) format(x[[name]], digits = digits)
  df <- paste("on", x$df.residual, "degrees of freedom.")
  if (!is.null(x$deviance)) {
    cat("\nResidual deviance:", shown("deviance"), df, "\n")
    cat("Dispersion of the", x$family, "family:", shown("dispersion"), "\n")
  } else if (is.null(x$family) || x$family == "known") {
    cat("\nResidual standard error:", shown("sigma"), df, "R-squared:", shown("r.squared"), "\n")
  } else {
    cat("\nScale:", shown("sigma"), "\n")
  }
  seen <- x$verdicts[x$verdicts$verdict != "not seen", ]
  if (nrow(seen)) {
    cat("\nOver all models:\n")
    print(replace(seen, "probability", round(seen$probability, 2)), row.names = FALSE)
  }
  invisible(x)
}
