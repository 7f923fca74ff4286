# The analysis, from a formula or from names.

screendoe_analyze <- function(data, response = NULL, ..., formula = NULL, family = NULL) {
  if (inherits(data, "formula")) {
    if (missing(response)) fail("Give the data too, as in screendoe_analyze(y ~ A + B, data = runs).")
    return(screendoe_analyze(response, ..., formula = data, family = family))
  }
  if (inherits(response, "formula")) formula <- response
  if (length(intersect(...names(), c("subset", "weights", "na.action")))) {
    fail(
      "There is no `subset`, `weights` or `na.action`. Choose the rows first, or use `exclude`. NA is left out. If a ",
      'column says how many units share a row, name it, as in study = list(frequency = "Freq").'
    )
  }
  if ("dist" %in% ...names()) fail('There is no `dist`. Lives are lognormal, or normal with transform = "none".')
  if ("offset" %in% ...names()) fail("Put the offset in the formula, as in y ~ A + B + offset(log(Area)).")
  arguments <- with_family(with_factors(data, ...), family)
  if (has_repeated_measurements(data) && is.null(arguments$average)) arguments$average <- TRUE
  if (!is.null(formula)) return(by_formula(formula, arguments))
  result("analyze", with_successes(with_response(arguments, response)))
}

by_formula <- function(formula, arguments) {
  if (length(formula) != 3) fail("Put the response on the left of the formula, as in y ~ A + B.")
  arguments <- with_exposure(with_left_side(arguments, formula), formula)
  implied <- implied_by(formula, arguments)
  needs_a_mixture <- isTRUE(implied$no_intercept)
  implied$no_intercept <- NULL
  for (name in intersect(c("categorical", "ignore"), names(implied))) {
    arguments[[name]] <- implied[[name]] <- union(implied[[name]], arguments[[name]])
  }
  # The argument may add ranges or more factors to those of the formula.
  given <- arguments[["factors"]]
  if (all(implied$factors %in% if (is.null(names(given))) unlist(given) else names(given))) implied$factors <- NULL
  clashing <- setdiff(intersect(names(implied), names(arguments)), c("categorical", "ignore"))
  if (length(clashing)) fail("The formula already gives `", clashing[1], "`. Change the formula instead.")
  fits <- result("analyze", c(arguments, implied[setdiff(names(implied), names(arguments))]))
  first <- if (inherits(fits, "screendoe_result")) fits else fits[[1]]
  if (needs_a_mixture && is.null(first$scheffe)) fail("Only a mixture has no intercept. Leave out the - 1 or + 0.")
  fits
}

# The arguments that a formula's right side stands for. A block, a covariate or a whole plot in it is not a factor.
implied_by <- function(formula, arguments) {
  data <- arguments[[1]]
  study <- if (is.list(arguments$study)) arguments$study else attr(in_real_units(data), "study")
  roles <- lapply(c(block = "block", covariates = "covariates", whole_plot = "whole_plot"), function(role) {
    if (is.null(arguments[[role]])) study[[role]] else arguments[[role]]
  })
  implied <- formula_arguments(formula, codings_of(data), function() {
    reading <- c(names(roles), "response", ".recorded", "study", "ignore", "factors", "sheet")
    names(do.call(screendoe_study, c(list(data), arguments[intersect(names(arguments), reading)]))$factors)
  })
  if (is.null(roles$block)) {
    blocks <- Filter(function(name) ask("is_block", list(name)), setdiff(implied$lone, unlist(roles)))
    if (length(blocks) && length(implied$factors) != 1) roles$block <- implied$block <- blocks[1]
  }
  # The factors that are set once for each whole plot may also be what names it.
  if (length(roles$whole_plot) > 1 || !all(roles$whole_plot %in% implied$lone)) roles$whole_plot <- NULL
  for (name in intersect(c("factors", "terms", "categorical"), names(implied))) {
    implied[[name]] <- setdiff(implied[[name]], unlist(roles))
  }
  Filter(length, implied[names(implied) != "lone"])
}

# Python takes `factors`, `block` and others by position after the response. Named, they cannot collide with it.
with_response <- function(arguments, response) {
  names <- if (is.null(names(arguments))) character(length(arguments)) else names(arguments)
  unnamed <- which(!nzchar(names))[-1]
  names[unnamed] <- c("factors", "block", "alpha", "heredity", "method")[seq_along(unnamed)]
  c(stats::setNames(arguments, names), list(response = response))
}

update.screendoe_analysis <- function(object, formula. = NULL, ...) {
  if (family_of(object) == "spread") fail("Update the analysis of the readings, and then take its `spread`.")
  arguments <- attr(object, "recipe")$arguments
  changes <- with_factors(...)
  if (!is.null(changes$data)) arguments[[1]] <- with_derived(changes$data, derived_of(arguments[[1]]))
  arguments <- with_family(arguments, changes[["family"]])
  if (!is.null(formula.)) arguments <- with_new_formula(object, arguments, stats::as.formula(formula.))
  for (name in setdiff(names(changes), c("data", "family"))) arguments[[name]] <- changes[[name]]
  result("analyze", arguments)
}

# A new left side is analysed as the old one was. A new right side is the user's own model, as it is for lm.
with_new_formula <- function(fit, arguments, change) {
  change[[length(change)]] <- without_rsm(with_real_names(change[[length(change)]], codings_of(arguments[[1]])))
  whole <- stats::update(stats::formula(fit), change)
  if (length(change) == 3 && !identical(change[[2]], quote(.))) {
    arguments[c("response", "transform")] <- NULL
    arguments$.recorded[[fit$response]] <- NULL
    arguments[[1]] <- without_derived(arguments[[1]])
    arguments <- with_left_side(arguments, stats::as.formula(call("~", whole[[2]], 1), environment(change)))
  }
  arguments <- with_exposure(arguments, change, family_of(fit))
  if (identical(change[[length(change)]], quote(.))) return(arguments)
  own <- right_side(whole[-2], is_own = TRUE)
  nuisance <- analysed(fit)$nuisance
  arguments[c("method", "include")] <- NULL
  added <- setdiff(own$factors, c(fit$factors, nuisance))
  if (length(added)) arguments$factors <- c(fit$factors, added)
  arguments$terms <- setdiff(own$terms, nuisance)
  arguments$ignore <- unique(c(arguments$ignore, setdiff(nuisance, own$factors)))
  for (role in c("block", "covariates")) {
    kept <- intersect(arguments[[role]], own$factors)
    arguments[[role]] <- if (length(kept)) kept
  }
  arguments
}
