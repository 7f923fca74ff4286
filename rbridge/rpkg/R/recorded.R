# How results were recorded, from what users of glm and survreg type: a family, an offset, cbind() and Surv().
# Each becomes keys of the study. They travel in the argument `.recorded`: by response, and under "*" for all.

with_keys <- function(arguments, response, ...) {
  arguments$.recorded[[response]] <- utils::modifyList(as.list(arguments$.recorded[[response]]), list(...))
  arguments
}

family_given <- function(arguments) toString(arguments$.recorded[["*"]]$family)

with_family <- function(arguments, family) {
  if (is.null(family)) return(arguments)
  if (is.function(family)) family <- family()
  name <- toString(if (inherits(family, "family")) family$family else family)
  links <- c(binomial = "logit", poisson = "log", gaussian = "identity", normal = "identity")
  kind <- sub("^quasi", "", name)
  if (!kind %in% names(links)) fail("The family must be binomial, poisson or gaussian, not ", name, ".")
  if (inherits(family, "family") && family$link != links[[kind]]) {
    fail("The ", name, " family has only the ", links[[kind]], " link here. Leave out the ", family$link, " link.")
  }
  if (kind != name) message("The family is ", kind, ", and becomes ", name, " only if the runs show extra dispersion.")
  with_keys(arguments, "*", family = sub("gaussian", "normal", kind))
}

with_exposure <- function(arguments, formula, family = family_given(arguments)) {
  offsets <- offsets_in(formula[[length(formula)]])
  if (!length(offsets)) return(arguments)
  exposure <- all.vars(offsets[[1]])[1]
  is_plain <- length(offsets) == 1 && identical(offsets[[1]], bquote(offset(log(.(as.name(exposure))))))
  if (!is_plain || !"poisson" %in% c(family, family_given(arguments))) {
    fail("An offset must be the log of one column, with family = poisson, as in y ~ A + B + offset(log(Area)).")
  }
  with_keys(arguments, "*", exposure = exposure)
}

with_left_side <- function(arguments, formula) {
  left <- formula[[2]]
  if (is_surv(left)) return(with_survivors(arguments, left, environment(formula)))
  if (is_passes_and_fails(arguments, left)) return(with_trials(arguments, left, environment(formula)))
  with_successes(with_columns(arguments, left))
}

with_columns <- function(arguments, left) {
  implied <- left_side(left)
  clashing <- intersect(names(implied), names(arguments))
  if (length(clashing)) fail("The formula already gives `", clashing[1], "`. Change the formula instead.")
  c(arguments, implied)
}

with_successes <- function(arguments) {
  data <- arguments[[1]]
  if (!is.data.frame(data) || !family_given(arguments) %in% c("", "binomial")) return(arguments)
  for (name in intersect(unlist(arguments$response), names(data))) {
    success <- successes_in(data[[name]], name, family_given(arguments) == "binomial")
    if (length(success)) arguments <- with_keys(arguments, name, success = success)
  }
  arguments
}

# As in glm, TRUE is a success, and so is any level of a factor but its first. Without a family, it takes two words.
successes_in <- function(values, name, is_binomial) {
  if (is.logical(values) && !all(is.na(values))) return("TRUE")
  labels <- if (is.factor(values)) levels(droplevels(values))
  are_two_words <- length(labels) == 2 && all(is.na(suppressWarnings(as.numeric(labels))))
  if (length(labels) < 2 || !any(are_two_words, is_binomial)) return(NULL)
  message(
    "As in glm, the first level of ", name, ", ", dQuote(labels[1], FALSE), ", is the failure, unless the study names ",
    "its `success`. For the other share, use relevel()."
  )
  labels[-1]
}

## cbind(passes, fails) ----

# cbind(y, z) also means two responses, so without a family it takes a sign in the table.
is_passes_and_fails <- function(arguments, left) {
  if (!is_call_to(left, "cbind") || length(left) != 3 || !is.name(left[[2]])) return(FALSE)
  if (nzchar(family_given(arguments))) return(family_given(arguments) == "binomial")
  if (!is.name(left[[3]])) return(is_rest_of(left[[3]], left[[2]]))
  is_for_normal <- any(c("transform", "sigma", "check_r", "method") %in% names(arguments))
  !is_for_normal && look_like_passes_and_fails(arguments[[1]], left)
}

look_like_passes_and_fails <- function(data, left) {
  names <- all.vars(left)
  if (!are_two_counts(data, names)) return(FALSE)
  sign <- sign_of_trials(names, data[[names[1]]] + data[[names[2]]])
  if (is.null(sign)) {
    message(deparse1(left), " is taken as two responses. If they are passes and fails, add family = binomial.")
  } else {
    message(deparse1(left), " is taken as passes and fails, ", sign, ". For two responses, add family = gaussian.")
  }
  !is.null(sign)
}

# As in cbind(y, n - y).
is_rest_of <- function(fails, passes) is_call_to(fails, "-") && length(fails) == 3 && identical(fails[[3]], passes)

are_two_counts <- function(data, names) {
  is_count <- function(x) is.numeric(x) && !all(is.na(x)) && all(x >= 0 & x %% 1 == 0, na.rm = TRUE)
  is.data.frame(data) && length(names) == 2 && all(vapply(names, function(name) is_count(data[[name]]), NA))
}

sign_of_trials <- function(names, sums) {
  words <- sub("^(n|no|num)[._ ]", "", tolower(names))
  is_pass <- grepl("^n?(pass(es|ed)?|success(es)?|good|ok|yes|alive|survived|accepted|hits?|wins?)$", words)
  is_fail <- grepl("^n?(fail(s|ed|ures?)?|bad|nok|no|dead|died|reject(s|ed)?|defectives?|miss(es)?|loss(es)?)$", words)
  is_negation <- gsub("[._ ]", "", words[2]) %in% paste0(c("not", "non", "un"), gsub("[._ ]", "", words[1]))
  if ((any(is_pass) && any(is_fail) && all(is_pass | is_fail)) || is_negation) return("by their names")
  sums <- unique(sums[!is.na(sums)])
  if (length(sums) == 1 && !any(grepl("%|pct|perc", words))) paste("since they always sum to", sums)
}

with_trials <- function(arguments, left, environment) {
  passes <- left[[2]]
  trials <- if (is_rest_of(left[[3]], passes)) left[[3]][[2]] else call("+", passes, left[[3]])
  arguments <- with_columns(arguments, passes)
  data <- arguments[[1]]
  if (is.numeric(trials)) return(with_keys(arguments, arguments$response, trials = trials))
  if (is.name(trials) && (!is.data.frame(data) || as.character(trials) %in% names(data))) {
    return(with_keys(arguments, arguments$response, trials = as.character(trials)))
  }
  sums <- evaluated(trials, data, environment)
  if (!is.numeric(sums)) fail("The passes and the fails of ", deparse1(left), " must be numbers.")
  if (length(sums) == 1) return(with_keys(arguments, arguments$response, trials = sums))
  holds_them <- function(column) is.numeric(column) && isTRUE(all((column == sums)[!is.na(sums)]))
  others <- setdiff(names(Filter(holds_them, as.list(data))), all.vars(left))
  name <- c(others, unused_name("trials", names(data)))[1]
  with_keys(with_new_column(arguments, name, trials, environment), arguments$response, trials = name)
}

## Surv(time, event) ----

is_surv <- function(left) is.call(left) && deparse1(left[[1]]) %in% c("Surv", "survival::Surv")

with_survivors <- function(arguments, left, environment) {
  parts <- surv_parts(left)
  arguments <- with_columns(arguments, parts$time)
  response <- arguments$response
  data <- arguments[[1]]
  event <- event_call(parts$event, evaluated(parts$event, data, environment))
  if (identical(parts$type, "left")) {
    if (all(data[[response]] > 0, na.rm = TRUE)) arguments <- with_keys(arguments, response, transform = "log")
    cells <- as.call(list(below_limits, as.name(response), event))
    return(with_new_column(arguments, response, cells, environment))
  }

  # A study names the labels of survivors in one column, which may have only one other label.
  has_failed <- evaluated(event, data, environment)
  status <- intersect(all.vars(event), names(data))
  labels <- if (length(status) == 1 && status != response) as.character(data[[status]])
  survivors <- unique(labels[which(!has_failed)])
  if (!length(survivors) || anyNA(survivors) || length(unique(labels[which(has_failed)])) != 1) {
    status <- unused_name("failed", names(data))
    survivors <- "FALSE"
    arguments <- with_new_column(arguments, status, event, environment)
  }
  with_keys(arguments, response, censored = stats::setNames(list(survivors), status))
}

surv_parts <- function(left) {
  parts <- as.list(match.call(function(time, time2, event, type, ...) NULL, left))[-1]
  names(parts)[names(parts) == "time2"] <- "event"
  is_usual <- identical(sort(names(parts)[names(parts) != "type"]), c("event", "time"))
  if (!is_usual || !toString(parts$type) %in% c("", "right", "left")) {
    fail(
      'Write Surv(time, event), or Surv(time, event, type = "left"). For limits on both sides, type <1 or >9 in the ',
      "cells. For results that are known only to an interval, give their `step` in the study."
    )
  }
  parts
}

# A logical expression. As in survival, an event is TRUE, or 1 among 0 and 1, or 2 among 1 and 2.
event_call <- function(event, values) {
  if (is.logical(values)) return(event)
  if (is.numeric(values) && all(values %in% c(0, 1, NA))) return(call("==", event, 1))
  if (is.numeric(values) && all(values %in% c(1, 2, NA))) return(call("==", event, 2))
  fail(
    "The event of Surv() must be logical, or 0 and 1, and ", deparse1(event), " is not. Say which units failed, as in ",
    'Surv(time, status == "failed").'
  )
}

below_limits <- function(values, is_exact) ifelse(is.na(values), NA, paste0(ifelse(is_exact, "", "<"), values))

## Columns that a formula works out ----

evaluated <- function(expression, data, environment) {
  if (!is.data.frame(data)) fail("To work out ", deparse1(expression), ", read the file into a data frame first.")
  tryCatch(eval(expression, as.list(data), environment), error = function(error) {
    fail(deparse1(expression), " cannot be worked out from the data: ", conditionMessage(error), ".")
  })
}

# The other columns that it comes from are `spent`. Python is not shown them, or it might take them for factors.
with_new_column <- function(arguments, name, expression, environment) {
  sources <- intersect(all.vars(expression), names(arguments[[1]]))
  arguments[[1]] <- with_derived(arguments[[1]], list(
    name = name, expression = expression, environment = environment, sources = sources,
    spent = setdiff(sources, c(arguments$response, unlist(arguments$ignore)))
  ))
  arguments
}

derived_of <- function(data) attr(data, "derived", exact = TRUE)

# The table remembers how, so that later runs get the same column wherever they have its sources.
with_derived <- function(data, derived) {
  if (is.null(derived) || !is.data.frame(data) || !all(derived$sources %in% names(data))) return(data)
  if (identical(derived_of(data), derived) && is.character(data[[derived$name]])) return(data)
  values <- evaluated(derived$expression, data, derived$environment)
  is_typed_too <- derived$name %in% setdiff(names(data), derived$sources)
  if (is_typed_too) values <- ifelse(is.na(values), data[[derived$name]], values)
  attr(data, "replaced") <- data[[derived$name]]
  attr(data, "derived") <- derived
  data[[derived$name]] <- values
  data
}

without_derived <- function(data) {
  if (is.null(derived_of(data))) return(data)
  data[[derived_of(data)$name]] <- attr(data, "replaced", exact = TRUE)
  attr(data, "derived") <- attr(data, "replaced") <- NULL
  data
}
