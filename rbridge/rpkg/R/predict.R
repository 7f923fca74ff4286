# Predictions, from the final model or from the average over models.

predict.screendoe_analysis <- function(object, newdata = NULL, interval = c("none", "confidence", "prediction"),
                                       level = 0.95, ..., se.fit = FALSE, model = NULL, type = "response") {
  interval <- match.arg(interval)
  if (is.null(model)) model <- if (interval == "none") "final" else "averaged"
  on_the_link <- isTRUE(type %in% c("link", "lp", "linear"))
  if (isTRUE(type %in% c("quantile", "uquantile")) && has_survreg(object)) {
    fail('This predicts the median alone. For other quantiles, use predict(as_lm(fit), type = "quantile").')
  }
  if (!all(vapply(c(list(...), if (!on_the_link) type), identical, NA, "response"))) {
    warning('Only newdata, interval, level, se.fit, model and type = "link" have an effect here.', call. = FALSE)
  }
  predictions(object, newdata, interval, level, se.fit, model, transformed = on_the_link)
}

# They are in the response's own units, or if `transformed` on the scale of the final model.
predictions <- function(object, newdata, interval, level, se.fit, model, transformed) {
  model <- match.arg(model, c("final", "averaged"))
  if (transformed && interval == "prediction" && is_counted(object)) {
    fail("A new run's passes or count have no interval on the scale of the link. Ask for it on that of the response.")
  }
  newdata <- new_settings(object, newdata)
  known <- is_complete(object, newdata, model)
  settings <- if (is.data.frame(newdata)) newdata[known, , drop = FALSE] else newdata
  means_only <- interval == "none" && !se.fit
  found <- ask("predict", list(object, settings, model, level, means_only, transformed))
  if (!is.data.frame(newdata)) known <- rep(TRUE, length(found$fit))

  by_row <- function(values) {
    all <- replace(rep(NA_real_, length(known)), known, as.numeric(values))
    stats::setNames(all, if (is.data.frame(newdata)) row.names(newdata))
  }
  fit <- by_row(found$fit)
  if (interval != "none") fit <- cbind(fit, lwr = by_row(found[[interval]]$lwr), upr = by_row(found[[interval]]$upr))
  if (!se.fit) return(fit)
  list(fit = fit, se.fit = by_row(found$se), df = object$residual_df, residual.scale = found$sigma)
}

# A data frame in the units of the experiment, or else a path. It may hold the coded variables of rsm.
new_settings <- function(fit, newdata) {
  if (is.null(newdata)) return(analysed(fit)$data)
  if (is.character(newdata) && is.null(names(newdata))) return(newdata)
  if (!is.data.frame(newdata)) newdata <- data.frame(as.list(newdata), check.names = FALSE)
  for (each in results_in(fit)) newdata <- with_derived(newdata, derived_of(data_of(each)))
  in_units_of(decoded(in_real_units(newdata), codings_of(data_of(fit))), kinds_of(fit))
}

# For each row, whether it has a value in every column that the prediction uses.
is_complete <- function(fit, newdata, model) {
  if (!is.data.frame(newdata)) return(TRUE)
  if (!anyNA(newdata)) return(rep(TRUE, nrow(newdata)))
  used <- if (model == "final") unlist(analysed(fit)$terms) else c(fit$factors, analysed(fit)$nuisance)
  used <- c(used, entry_of(fit)$exposure)
  rowSums(is.na(newdata[tolower(names(newdata)) %in% tolower(used)])) == 0
}
