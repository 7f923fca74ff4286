# A formula as the arguments of an analysis.

formula_arguments <- function(formula) {
  if (length(formula) != 3) fail("Put the response on the left of the formula, as in y ~ A + B.")
  c(left_side(formula[[2]]), right_side(formula))
}

is_call_to <- function(expression, name) is.call(expression) && identical(expression[[1]], as.name(name))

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

right_side <- function(formula) {
  model <- stats::terms(formula[-2], allowDotAsName = TRUE)
  if (!attr(model, "intercept")) fail("The model always has an intercept. Leave out the - 1 or + 0.")
  variables <- as.list(attr(model, "variables"))[-1]
  parents <- lapply(variables, parents_of)
  labels <- seq_along(attr(model, "term.labels"))
  terms <- lapply(labels, function(term) unlist(parents[attr(model, "factors")[, term] > 0]))
  factors <- unique(unlist(terms))
  if (!length(factors)) fail("Name the factors on the right of the formula, or write y ~ . for all of them.")
  categorical <- unlist(parents[vapply(variables, is_call_to, NA, "factor")])
  selecting <- all(lengths(terms) == 1) && !("." %in% factors && "^" %in% all.names(formula[[3]]))
  if ("." %in% factors && !selecting) fail("Spell out the factors of your own model. For selection, write y ~ .")
  Filter(length, c(
    if ("." %in% factors) list(ignore = setdiff(unlist(parents), factors)) else list(factors = factors),
    list(categorical = categorical, terms = if (!selecting) vapply(terms, term_name, ""))
  ))
}

# The factor that a variable of a formula stands for; twice for its square.
parents_of <- function(variable) {
  name <- all.vars(variable)
  if (length(name) == 1) {
    x <- as.name(name)
    if (identical(variable, x) || identical(variable, call("factor", x))) return(name)
    if (identical(variable, bquote(I(.(x)^2)))) return(c(name, name))
  }
  fail("A formula takes factors, A:B, I(A^2) and factor(A). Make a column of ", deparse1(variable), ".")
}

term_name <- function(parents) {
  if (length(parents) > 3 - (anyDuplicated(parents) > 0)) {
    fail("A term is a square, or a product of up to three factors, so leave out ", toString(parents), ".")
  }
  if (anyDuplicated(parents)) paste0(parents[1], "^2") else paste(parents, collapse = ":")
}
