# The final model as a real lm.

as_lm <- function(fit) {
  if (!inherits(fit, "screendoe_analysis")) fail("Give the result of screendoe_analyze() for one response.")
  if (!is.null(fit$whole_plots)) {
    fail("A split plot has two errors, and an lm would have the wrong tests. Use anova(), or lme4::lmer().")
  }
  model <- analysed(fit)

  # The formula carries the data and the coding, so that update() and predict() work anywhere.
  variables <- lapply(model$data, plain_settings)
  variables[[fit$response]] <- stats::setNames(as.numeric(variables[[fit$response]]), row.names(model$data))
  coding <- list2env(list(coded = coder(model$coding, model$nuisance, kinds_of(fit))), parent = globalenv())
  formula <- stats::as.formula(model_formula(fit, model, coded_variable), list2env(variables, parent = coding))
  terms <- stats::terms(formula, keep.order = TRUE)
  columns <- c(if (model$intercept) "(Intercept)", coefficient_names(model, terms))
  result <- stats::lm(structure(terms, columns = columns, class = c("screendoe_terms", class(terms))))
  result$call <- call("lm", formula = formula)
  result
}

# The columns get the names of the analysis. emmeans and others find each coefficient's column by its name.
model.matrix.screendoe_terms <- function(object, ...) {
  columns <- NextMethod()
  colnames(columns) <- attr(object, "columns")
  columns
}

# The final model's formula, with each of its variables as `variable` writes it.
model_formula <- function(fit, model, variable) {
  y <- as.name(fit$response)
  left <- switch(toString(fit$transform),
    log = call("log", y), sqrt = call("sqrt", y), inverse = bquote(I(1 / .(y))),
    logit = bquote(log((.(y) - .(as.numeric(model$ends[1]))) / (.(as.numeric(model$ends[2])) - .(y)))), y
  )
  terms <- lapply(model$terms, term_call, variable)
  if (!model$intercept || !length(terms)) terms <- c(as.numeric(model$intercept), terms)
  call("~", left, sum_of(terms)[[2]])
}

coded_variable <- function(name) call("coded", as.name(name))

term_call <- function(parents, variable) {
  calls <- lapply(parents, variable)
  if (anyDuplicated(parents)) bquote(I(.(calls[[1]])^2)) else Reduce(function(a, b) call(":", a, b), calls)
}

# Labels become columns of numbers. R would code a factor differently where a term lacks its parents.
coder <- function(coding, nuisance, kinds) {
  force(list(coding, nuisance, kinds))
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
    x <- plain_settings(in_units_of(stats::setNames(list(x), name), kinds)[[1]])
    ends <- coding[[name]]$ends
    scale <- if (isTRUE(coding[[name]]$log)) log else identity
    if (is.numeric(ends)) return((2 * scale(as.numeric(as.vector(x))) - sum(scale(ends))) / diff(scale(ends)))
    labels <- c(ends, coding[[name]]$labels)
    if (is.numeric(x) || is.logical(x)) labels <- suppressWarnings(as.vector(labels, mode(x)))
    places <- match(x, labels)
    if (anyNA(places[!is.na(x)])) stop(name, " has a level that was not in the experiment.", call. = FALSE)
    if (length(ends)) 2 * places - 3 else unname(stats::contr.sum(length(labels)))[places, , drop = FALSE]
  }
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
