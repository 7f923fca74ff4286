# A formula as the arguments of an analysis.

# Those of its right side.
# `codings` are those of any coded.data. `all_factors` is called only if a model of the user's own has a dot in it.
formula_arguments <- function(formula, codings = list(), all_factors = NULL) {
  right <- with_real_names(without_offsets(formula[[3]]), codings)
  is_own <- any(c("FO", "SO", "TWI", "PQ", "^", ":", "*") %in% setdiff(all.names(right), all.vars(right)))
  if (is_own && "." %in% all.vars(right)) {
    right <- do.call(substitute, list(right, list(. = sum_of(lapply(all_factors(), as.name)))))
  }
  right_side(stats::as.formula(call("~", without_rsm(right))), is_own)
}

with_real_names <- function(expression, codings) {
  do.call(substitute, list(expression, lapply(codings, function(own) as.name(own$name))))
}

sum_of <- function(terms) call("(", Reduce(function(sum, term) call("+", sum, term), terms))

# With rsm's FO, TWI, PQ and SO written out.
without_rsm <- function(expression) {
  if (!is.call(expression)) return(expression)
  kind <- deparse1(expression[[1]])
  if (!kind %in% c("FO", "TWI", "PQ", "SO")) return(as.call(lapply(as.list(expression), without_rsm)))
  if (!is.null(expression$formula)) {
    model <- stats::terms(stats::as.formula(expression$formula))
    return(sum_of(lapply(attr(model, "term.labels")[attr(model, "order") == 2], str2lang)))
  }
  factors <- as.list(expression)[-1]
  pairs <- if (length(factors) > 1) utils::combn(factors, 2, function(two) call(":", two[[1]], two[[2]]), FALSE)
  squares <- lapply(factors, function(x) bquote(I(.(x)^2)))
  sum_of(switch(kind, FO = factors, TWI = pairs, PQ = squares, SO = c(factors, pairs, squares)))
}

is_call_to <- function(expression, name) is.call(expression) && identical(expression[[1]], as.name(name))

offsets_in <- function(expression) {
  if (is_call_to(expression, "offset")) return(list(expression))
  if (is.call(expression)) do.call(c, lapply(as.list(expression)[-1], offsets_in))
}

# Each becomes NULL, which adds nothing to a formula.
without_offsets <- function(expression) {
  if (is_call_to(expression, "offset")) return(NULL)
  if (is.call(expression)) as.call(lapply(as.list(expression), without_offsets)) else expression
}

left_side <- function(left) {
  names <- all.vars(left)
  if (is_call_to(left, "cbind") && all(vapply(as.list(left)[-1], is.name, NA))) return(list(response = names))
  if (length(names) == 1) {
    y <- as.name(names)
    forms <- list(y, log = call("log", y), sqrt = call("sqrt", y), inverse = bquote(1 / .(y)))
    forms <- c(forms, inverse = call("I", forms$inverse))
    for (place in which(vapply(forms, identical, NA, left))) {
      return(c(list(response = names), if (place > 1) list(transform = names(forms)[place])))
    }
  }
  fail("The response must be a column, its log() or sqrt(), or 1 over it. Make a column of ", deparse1(left), ".")
}

# Beside arguments it gives `lone`, the variables that are in no product, and `no_intercept`.
right_side <- function(formula, is_own) {
  model <- stats::terms(stats::as.formula(without_offsets(formula)), allowDotAsName = TRUE)
  variables <- as.list(attr(model, "variables"))[-1]
  parents <- lapply(variables, parents_of)
  labels <- seq_along(attr(model, "term.labels"))
  terms <- lapply(labels, function(term) unlist(parents[attr(model, "factors")[, term] > 0]))
  factors <- unique(unlist(terms))
  if (!length(factors)) fail("Name the factors on the right of the formula, or write y ~ . for all of them.")
  categorical <- unlist(parents[vapply(variables, is_call_to, NA, "factor")])
  Filter(length, c(
    if ("." %in% factors) list(ignore = setdiff(unlist(parents), factors)) else list(factors = factors),
    list(categorical = categorical, terms = if (is_own) vapply(terms, term_name, "")),
    list(lone = setdiff(factors, c(".", unlist(terms[lengths(terms) > 1])))),
    list(no_intercept = if (!attr(model, "intercept")) TRUE)
  ))
}

# The factor that a variable of a formula stands for; twice for its square.
parents_of <- function(variable) {
  if (is_call_to(variable, "Error") || is_call_to(variable, "|")) {
    fail("Leave ", deparse1(variable), " out of the formula, and name those columns with `block` and `whole_plot`.")
  }
  name <- all.vars(variable)
  if (length(name) == 1) {
    x <- as.name(name)
    if (identical(variable, x) || identical(variable, call("factor", x))) return(name)
    if (identical(variable, bquote(I(.(x)^2)))) return(c(name, name))
  }
  fail("A formula takes factors, A:B, I(A^2), factor(A) and SO(A, B). Make a column of ", deparse1(variable), ".")
}

term_name <- function(parents) {
  if (length(parents) > 3 - (anyDuplicated(parents) > 0)) {
    fail("A term is a square, or a product of up to three factors, so leave out ", toString(parents), ".")
  }
  if (anyDuplicated(parents)) paste0(parents[1], "^2") else paste(parents, collapse = ":")
}
