# The final model as a real lm.

as_lm <- function(fit) {
  if (!inherits(fit, "screendoe_analysis")) fail("Give the result of screendoe_analyze() for one response.")
  if (!is.null(fit$whole_plots)) {
    fail("A split plot has two errors, and an lm would have the wrong tests. Use summary(), or lme4::lmer().")
  }
  model <- analysed(fit)
  y <- as.name(fit$response)
  left <- switch(toString(fit$transform),
    log = call("log", y), sqrt = call("sqrt", y), inverse = bquote(I(1 / .(y))),
    logit = bquote(log((.(y) - .(as.numeric(model$ends[1]))) / (.(as.numeric(model$ends[2])) - .(y)))), y
  )
  intercept <- as.numeric(model$intercept)
  right <- Reduce(function(sum, term) call("+", sum, term), lapply(model$terms, coded_term), intercept)

  # The formula carries the data and the coding, so that update() and predict() work anywhere.
  variables <- as.list(model$data)
  names(variables[[fit$response]]) <- row.names(model$data)
  coding <- list2env(list(coded = coder(model$coding)), parent = globalenv())
  formula <- stats::as.formula(call("~", left, right), list2env(variables, parent = coding))
  result <- stats::lm(stats::terms(formula, keep.order = TRUE))
  result$call <- call("lm", formula = formula)
  names(result$coefficients) <- c(if (model$intercept) "(Intercept)", coefficient_names(model, result$terms))
  colnames(result$qr$qr) <- names(result$coefficients)[result$qr$pivot]
  result
}

coded_term <- function(parents) {
  calls <- lapply(parents, function(name) call("coded", as.name(name)))
  if (length(calls) == 1) return(calls[[1]])
  if (parents[1] == parents[2]) bquote(I(.(calls[[1]])^2)) else Reduce(function(a, b) call(":", a, b), calls)
}

# Labels become columns of numbers. R would code a factor differently where a term lacks its parents.
coder <- function(coding) {
  force(coding)
  function(x) {
    name <- as.character(substitute(x))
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
    places <- rank(match(vapply(lapply(parents, coded_term), deparse1, ""), variables))
    do.call(paste, c(unname(expand.grid(parts[order(places)])[places]), sep = ":"))
  }))
}
