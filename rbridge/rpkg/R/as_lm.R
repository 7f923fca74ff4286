# The final model as a real lm, glm or survreg.

as_lm <- function(fit) {
  if (!inherits(fit, "screendoe_analysis")) fail("Give the result of screendoe_analyze() for one response.")
  if (!is.null(fit$whole_plots)) {
    fail("A split plot has two errors, and an lm would have the wrong tests. Use anova(), or lme4::lmer().")
  }
  if (!is.null(entry_of(fit)$formula)) fail(fit$response, " is worked out from a formula, so no model was fitted.")
  model <- analysed(fit)
  if (model$fitter == "lm" && family_of(fit) == "rounded") {
    caution(
      fit$response, " is coarsely rounded. This is least squares, which ignores that, and so differs from the ",
      "analysis. For the survreg fit, give it its `step` in the study."
    )
  } else if (model$is_separated) {
    caution(
      "The likelihood of ", fit$response, " has no maximum, so some coefficients of this ", model$fitter,
      " are on their way to infinity. Those of the analysis are penalised, and differ."
    )
  }
  refitted(fit, model)
}

refitted <- function(fit, model) {
  terms <- stats::terms(stats::as.formula(model_formula(fit, model, coded_variable)), keep.order = TRUE)

  # The formula carries the data and the coding, so that update() and predict() work anywhere.
  variables <- lapply(model$data, plain_settings)
  variables[[fit$response]] <- stats::setNames(as.numeric(model$data[[fit$response]]), row.names(model$data))
  factors <- labelled_variables(model, terms, variables)
  variables[names(factors)] <- factors
  coding <- list2env(list(coded = coder(model$coding, model$nuisance, kinds_of(fit), factors)), parent = globalenv())
  environment(terms) <- list2env(variables, parent = coding)

  columns <- c(if (model$intercept) "(Intercept)", coefficient_names(model, terms))
  fitting <- fitting_call(fit, model)
  fitting$formula <- structure(terms, columns = columns, class = c("screendoe_terms", class(terms)))
  result <- eval(fitting, asNamespace("stats"))
  fitting$formula <- stats::formula(terms)
  result$call <- fitting
  result
}

fitting_call <- function(fit, model) {
  if (model$fitter == "lm") return(quote(lm(formula = NULL)))
  if (model$fitter == "glm") {
    return(bquote(glm(formula = NULL, family = .(as.name(model$glm$family)), epsilon = 1e-12, maxit = 100)))
  }
  if (!requireNamespace("survival", quietly = TRUE)) fail('This needs survreg. Run install.packages("survival").')
  fitting <- bquote(survival::survreg(formula = NULL, dist = .(model$survreg$dist), maxiter = 200, model = TRUE))
  if (model$survreg$is_at_least_scale) fitting$scale <- fit$residual_sigma
  fitting
}

# As R factors, by which emmeans knows the order of the labels. Where a term lacks a parent or the model an intercept,
# R would code a factor otherwise than we do, so that one stays text.
labelled_variables <- function(model, terms, variables) {
  factors <- list()
  for (name in setdiff(unlist(model$terms), model$nuisance)) {
    labels <- c(model$coding[[name]]$ends, model$coding[[name]]$labels)
    lacks_a_parent <- any(attr(terms, "factors")[deparse1(coded_variable(name)), ] == 2)
    if (is.character(labels) && model$intercept && !lacks_a_parent) {
      factors[[name]] <- factor(variables[[name]], labels)
      stats::contrasts(factors[[name]]) <- label_columns(length(labels))
    }
  }
  factors
}

# A row for each label.
label_columns <- function(count) if (count == 2) cbind(c(-1, 1)) else unname(stats::contr.sum(count))

# The columns get the names of the analysis. emmeans and others find each coefficient's column by its name.
model.matrix.screendoe_terms <- function(object, ...) {
  columns <- NextMethod()
  colnames(columns) <- attr(object, "columns")
  columns
}

# The final model's formula, with each of its variables as `variable` writes it.
model_formula <- function(fit, model, variable) {
  terms <- lapply(model$terms, term_call, variable)
  if (!model$intercept || !length(terms)) terms <- c(as.numeric(model$intercept), terms)
  call("~", model$left, sum_of(c(terms, model$offset))[[2]])
}

# The response on the scale of the analysis.
transformed_call <- function(fit, model) {
  y <- as.name(fit$response)
  switch(toString(fit$transform),
    log = call("log", y), sqrt = call("sqrt", y), inverse = bquote(I(1 / .(y))),
    logit = bquote(log((.(y) - .(as.numeric(model$ends[1]))) / (.(as.numeric(model$ends[2])) - .(y)))), y
  )
}

coded_variable <- function(name) call("coded", as.name(name))

term_call <- function(parents, variable) {
  calls <- lapply(parents, variable)
  if (anyDuplicated(parents)) bquote(I(.(calls[[1]])^2)) else Reduce(function(a, b) call(":", a, b), calls)
}

# The function `coded` of the formula. It takes a variable in real units.
coder <- function(coding, nuisance, kinds, factors) {
  force(list(coding, nuisance, kinds, factors))
  function(x) {
    name <- as.character(substitute(x))
    # R would look for a column that new data lack among the runs themselves.
    given <- parent.frame()
    if (!exists(name, given, inherits = FALSE)) {
      if (!name %in% nuisance) stop("The new data have no column ", name, ", and the model needs it.", call. = FALSE)
      rows <- NROW(get(ls(given)[1], given))
      labels <- coding[[name]]$labels
      return(if (is.null(labels)) numeric(rows) else matrix(0, rows, length(labels) - 1))
    }
    if (identical(x, factors[[name]])) return(x)
    x <- plain_settings(in_units_of(stats::setNames(list(x), name), kinds)[[1]])
    ends <- coding[[name]]$ends
    if (!is.numeric(ends)) return(coded_labels(x, name, coding[[name]], name %in% names(factors)))
    scale <- if (isTRUE(coding[[name]]$log)) log else identity
    (2 * scale(as.numeric(as.vector(x))) - sum(scale(ends))) / diff(scale(ends))
  }
}

coded_labels <- function(x, name, coding, as_factor) {
  labels <- c(coding$ends, coding$labels)
  places <- match(x, if (is.numeric(x) || is.logical(x)) suppressWarnings(as.vector(labels, mode(x))) else labels)
  if (anyNA(places[!is.na(x)])) stop(name, " has a level that was not in the experiment.", call. = FALSE)
  if (as_factor) return(factor(labels[places], labels))
  if (length(coding$ends)) 2 * places - 3 else unname(stats::contr.sum(length(labels)))[places, , drop = FALSE]
}

# As coef() of the analysis has them.
coefficient_names <- function(model, terms) {
  unlist(lapply(model$terms, function(parents) {
    if (anyDuplicated(parents)) return(term_name(parents))
    parts <- lapply(parents, function(name) {
      labels <- model$coding[[name]]$labels
      if (is.null(labels)) name else paste0(name, "[", labels[-length(labels)], "]")
    })
    variables <- vapply(as.list(attr(terms, "variables"))[-1], deparse1, "")
    places <- rank(match(vapply(lapply(parents, coded_variable), deparse1, ""), variables))
    do.call(paste, c(unname(expand.grid(parts[order(places)])[places]), sep = ":"))
  }))
}
