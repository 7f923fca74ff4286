# The one way in to Python, and the conditions that come back.

fail <- function(...) stop(errorCondition(paste0(...), class = "screendoe_error"))

caution <- function(...) warning(warningCondition(paste0(...), class = "screendoe_warning"))

# The arguments in which a vector's names mean something. In any other, as from which(), only its values do.
by_name <- c(
  "at", "effects", "factors", "fixed", "forbid", "goals", "new_runs", "optimize", "ranges", "so_far", "study",
  "transform", "weights", ".recorded"
)

# The arguments that hold settings of factors.
of_settings <- c("at", "fixed", "forbid", "so_far", "study")

# Calls a function of the Python side, and gives its value.
ask <- function(name, arguments = list()) {
  for (key in setdiff(names(arguments), c("", by_name))) {
    if (is.atomic(arguments[[key]]) && !is.null(arguments[[key]])) names(arguments[[key]]) <- NULL
  }
  for (key in intersect(names(arguments), of_settings)) arguments[key] <- list(plain_settings(arguments[[key]]))
  text <- do.call(python_side()$call, c(list(name), lapply(arguments, to_python)))
  reply <- jsonlite::parse_json(reticulate::py_to_r(text))
  if (!is.null(reply$error)) stop(as_condition(reply$error, errorCondition, "screendoe_error"))
  for (each in unique(reply$warnings)) warning(as_condition(each, warningCondition, "screendoe_warning"))
  simplified(reply$value)
}

as_condition <- function(fields, make, class) make(fields$message, options = simplified(fields$options), class = class)

# Marks a vector that Python must get as a tuple, such as a range.
as_tuple <- function(values) structure(unname(as.list(values)), class = "screendoe_tuple")

to_python <- function(value) {
  if (is.data.frame(value)) return(table_to_python(value))
  if (is.matrix(value)) return(to_python(as.data.frame(value)))
  if (inherits(value, "screendoe_result")) return(python_result(value))
  if (inherits(value, c("factor", dated))) value <- as_labels(value)
  if (is_collection(value)) collection(value) else if (is.raw(value)) value else single(value)
}

is_collection <- function(value) !is.raw(value) && (is.list(value) || length(value) > 1 || !is.null(names(value)))

# A run sheet takes its study along.
table_to_python <- function(data) {
  spent <- derived_of(data)$spent
  data <- in_real_units(data)
  study <- attr(data, "study", exact = TRUE)
  if (!is.list(study) || is.null(study$format_version)) study <- NULL
  table <- plain_frame(data)
  table[intersect(spent, names(table))] <- NULL
  reticulate::py_dict(list(".table", ".study"), list(as_bytes(table), to_python(study)))
}

as_bytes <- function(value) serialize(value, NULL, version = 2)

collection <- function(value) {
  items <- lapply(unname(value), to_python)
  if (inherits(value, "screendoe_tuple")) return(do.call(reticulate::tuple, items))
  if (is.null(names(value))) return(items)
  if (!all(nzchar(names(value))) || anyDuplicated(names(value))) {
    fail("Give each element its own name, not: ", toString(dQuote(names(value), FALSE)), ".")
  }
  reticulate::py_dict(as.list(enc2utf8(names(value))), items)
}

single <- function(value) {
  if (!length(value)) return(NULL)
  if (!is.atomic(value)) fail("An argument is a ", class(value)[1], ". Give numbers, text or a data frame.")
  if (is.na(value)) fail("An argument holds NA. Give a value, or leave it out.")
  if (is.character(value)) enc2utf8(value) else value
}

# An array of single values becomes a vector, with NA for null.
simplified <- function(value) {
  if (!is.list(value) || !length(value)) return(value)
  if (is.null(names(value)) && !any(vapply(value, is.list, NA))) as_column(value) else lapply(value, simplified)
}

as_column <- function(values) {
  values[vapply(values, is.null, NA)] <- NA
  unlist(values, use.names = FALSE)
}
