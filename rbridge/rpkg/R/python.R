# The one way in to Python, and the conditions that come back.

fail <- function(...) stop(errorCondition(paste0(...), class = "screendoe_error"))

# The arguments in which a vector's names mean something. In any other, as from which(), only its values do.
by_name <- c(
  "at", "effects", "factors", "fixed", "forbid", "goals", "new_runs", "optimize", "ranges", "so_far", "study",
  "transform", "weights"
)

# Calls a function of the Python side, and gives its value.
ask <- function(name, arguments = list()) {
  for (key in setdiff(names(arguments), c("", by_name))) {
    if (is.atomic(arguments[[key]]) && !is.null(arguments[[key]])) names(arguments[[key]]) <- NULL
  }
  text <- do.call(python_side()$call, c(list(name), lapply(arguments, to_python)))
  reply <- simplified(jsonlite::parse_json(reticulate::py_to_r(text)))
  if (!is.null(reply$error)) fail(reply$error)
  caution(reply$warnings)
  reply$value
}

caution <- function(messages) {
  for (text in unique(unlist(messages))) warning(warningCondition(text, class = "screendoe_warning"))
}

# Marks a vector that Python must get as a tuple, such as a range.
as_tuple <- function(values) structure(unname(as.list(values)), class = "screendoe_tuple")

to_python <- function(value) {
  if (is.data.frame(value)) return(table_to_python(value))
  if (is.matrix(value)) return(to_python(as.data.frame(value)))
  if (inherits(value, "screendoe_result")) return(python_result(value))
  if (is.factor(value)) value <- as.character(value)
  if (is.list(value) || length(value) > 1 || !is.null(names(value))) collection(value) else single(value)
}

# A run sheet takes its study along.
table_to_python <- function(data) {
  table <- serialize(plain_frame(data), NULL, version = 2)
  study <- attr(data, "study", exact = TRUE)
  if (!is.list(study) || is.null(study$format_version)) return(table)
  reticulate::py_dict(list(".table", ".study"), list(table, to_python(study)))
}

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

# Without the classes and attributes that mean nothing outside R. Factors stay factors.
plain_frame <- function(data) {
  columns <- lapply(data, function(column) {
    if (inherits(column, c("Date", "POSIXt", "integer64"))) column <- as.character(column)
    if (is.factor(column)) return(factor(enc2utf8(as.character(column)), enc2utf8(levels(column))))
    if (is.character(column)) return(enc2utf8(as.vector(column)))
    if (is.atomic(column) && !is.matrix(column)) as.vector(unclass(column)) else column
  })
  structure(columns, names = enc2utf8(names(data)), row.names = .set_row_names(nrow(data)), class = "data.frame")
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
