# The final model of results that are not one exact number, in the terms of glm and survreg.

# An analysis that was saved without a family is normal.
family_of <- function(fit) c(fit[["family"]], "normal")[1]

is_counted <- function(fit) family_of(fit) %in% c("binomial", "poisson")

has_survreg <- function(fit) family_of(fit) != "normal" && analysed(fit)$fitter == "survreg"

# What the study says of the response.
entry_of <- function(fit) fit$study$responses[[fit$response]]

# Plain numbers keep the headings of an lm, by which scripts pick its columns. On infinite df, t is z.
has_z_tests <- function(fit) {
  if (family_of(fit) %in% c("normal", "known") || !is.null(fit$whole_plots)) return(FALSE)
  model <- analysed(fit)
  !model$looks_normal && !isTRUE(startsWith(as.character(model$glm$family), "quasi"))
}

unused_name <- function(name, taken) make.unique(c(taken, name))[length(taken) + 1]

# The model with its `fitter`, and with the `left` side, the `offset` and the columns of `data` that this needs.
# Plain numbers keep their lm even if they turn out to be rounded, since a survreg lacks most methods of an lm.
with_recording <- function(fit, model) {
  model$fitter <- "lm"
  if (!is.null(model$glm)) return(with_events(fit, model))
  if (!is.null(model$survreg) && !model$looks_normal) with_ends(fit, model) else model
}

with_events <- function(fit, model) {
  model$fitter <- "glm"
  model$data[[fit$response]] <- model$glm$events
  model$left <- y <- as.name(fit$response)
  is_binomial <- family_of(fit) == "binomial"
  key <- if (is_binomial) "trials" else "exposure"
  declared <- entry_of(fit)[[key]]
  sizes <- as.numeric(model$glm$sizes)
  if (all(sizes == 1) && !is.character(declared)) return(model)

  name <- if (is.character(declared)) declared else key
  if (!isTRUE(all.equal(model$data[[name]], sizes))) name <- unused_name(name, names(model$data))
  model$data[[name]] <- sizes
  size <- if (is_binomial && is.numeric(declared) && all(sizes == declared)) sizes[1] else as.name(name)
  if (is_binomial) model$left <- bquote(cbind(.(y), .(size) - .(y))) else model$offset <- bquote(offset(log(.(size))))
  model
}

with_ends <- function(fit, model) {
  model$fitter <- "survreg"
  lower <- as.numeric(model$survreg$lower)
  upper <- as.numeric(model$survreg$upper)
  is_one_sided <- all(lower == upper, na.rm = TRUE) && !(anyNA(lower) && anyNA(upper))
  if (is_one_sided && toString(fit$transform) %in% c("", "log")) {
    event <- unused_name("is_exact", names(model$data))
    model$data[[event]] <- as.numeric(!is.na(lower + upper))
    model$left <- bquote(survival::Surv(.(as.name(fit$response)), .(as.name(event))))
    if (anyNA(lower)) model$left$type <- "left"
  } else {
    ends <- vapply(c("lower", "upper"), unused_name, "", names(model$data))
    model$data[ends] <- list(lower, upper)
    model$left <- bquote(survival::Surv(.(as.name(ends[1])), .(as.name(ends[2])), type = "interval2"))
  }
  model
}

# What a glm holds of each run, at the analysis's own coefficients. So it also serves a split plot or a penalised fit.
counted_fit <- function(fit) {
  model <- analysed(fit)
  sizes <- model$glm$sizes
  links <- stats::setNames(model$links, row.names(model$data))
  if (family_of(fit) == "binomial") {
    list(family = stats::binomial(), y = model$glm$events / sizes, mu = stats::plogis(links), weights = sizes)
  } else {
    list(family = stats::poisson(), y = model$glm$events, mu = exp(links) * sizes, weights = rep(1, length(sizes)))
  }
}

counted_residuals <- function(runs, type = "deviance", ...) {
  gaps <- runs$y - runs$mu
  variances <- runs$family$variance(runs$mu)
  switch(match.arg(type, c("deviance", "pearson", "working", "response")),
    deviance = sign(gaps) * sqrt(pmax(runs$family$dev.resids(runs$y, runs$mu, runs$weights), 0)),
    pearson = gaps * sqrt(runs$weights / variances),
    working = gaps / variances,
    response = gaps
  )
}

# The shares or the counts of some runs, in the units of their predictions. NULL if their columns do not give those.
counted_results <- function(fit, runs, model, are_analysed) {
  if (!are_analysed) return(counted_from_columns(fit, runs))
  model$glm$events / if (is.character(entry_of(fit)$exposure)) 1 else model$glm$sizes
}

counted_from_columns <- function(fit, runs) {
  entry <- entry_of(fit)
  size <- c(entry$trials, entry$exposure, 1)[[1]]
  y <- runs[[fit$response]]
  if (!is.numeric(y) && !is.logical(y)) return(NULL)
  if (!is.null(entry$fails)) return(if (entry$fails %in% names(runs)) y / (y + runs[[entry$fails]]))
  if (is.numeric(size)) return(y / size)
  if (size %in% names(runs)) y / if (is.null(entry$exposure)) runs[[size]] else 1
}

# That of a glm has no test unless it is asked for one. That of several takes its dispersion from the largest.
# Plain numbers keep the headings of an lm. Their F is on infinite df, which R warns of, and so gives the same p-value.
anova_with_tests <- function(arguments, looks_normal) {
  if (!inherits(arguments[[1]], "glm") || "test" %in% names(arguments)) return(do.call(stats::anova, arguments))
  if (looks_normal) return(suppressWarnings(do.call(stats::anova, c(arguments, test = "F"))))
  models <- Filter(function(each) inherits(each, "glm"), arguments)
  largest <- models[[which.min(vapply(models, stats::df.residual, 0))]]
  do.call(stats::anova, c(arguments, test = if (startsWith(largest$family$family, "quasi")) "F" else "Chisq"))
}
