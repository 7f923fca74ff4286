# R's own kinds of value, on their way to Python and back. Python knows only numbers and labels.

dated <- c("Date", "POSIXt")

is_special <- function(values) is.logical(values) || inherits(values, c(dated, "difftime"))

as_labels <- function(values) {
  labels <- if (inherits(values, "POSIXt")) format(values, "%Y-%m-%d %H:%M:%S") else as.character(values)
  stats::setNames(enc2utf8(labels), names(values))
}

# A vector, or a nested list of them, as numbers and labels.
plain_settings <- function(values) {
  if (is.null(values) || is.data.frame(values)) return(values)
  if (inherits(values, "difftime")) return(stats::setNames(as.numeric(values), names(values)))
  if (is_special(values)) return(if (anyNA(values)) values else as_labels(values))
  if (is.list(values)) values[] <- lapply(values, plain_settings)
  values
}

# Without the classes and attributes that mean nothing outside R.
plain_frame <- function(data) {
  columns <- lapply(data, plain_column)
  structure(columns, names = enc2utf8(names(data)), row.names = .set_row_names(nrow(data)), class = "data.frame")
}

plain_column <- function(column) {
  if (is.matrix(column) || all(is.na(column))) return(if (is.matrix(column)) column else rep(NA, length(column)))
  if (is.logical(column)) column <- factor(column)
  if (is.character(column) || inherits(column, c(dated, "integer64"))) return(plain_text(as_labels(column)))
  if (is.factor(column)) return(factor(enc2utf8(as.character(column)), enc2utf8(levels(column))))
  if (is.atomic(column)) plain_numbers(column) else column
}

# A duration keeps its unit.
plain_numbers <- function(column) {
  numbers <- as.vector(unclass(column))
  if (inherits(column, "difftime")) as.difftime(numbers, units = units(column)) else numbers
}

# Python takes the text NA for a missing value, except in a factor.
plain_text <- function(labels) if ("NA" %in% labels) factor(unname(labels)) else unname(labels)

# An empty column of each special kind, by name, from a table, a list of factors, or the results that came from them.
kinds_of <- function(given) {
  if (inherits(given, "screendoe_result")) return(attr(given, "recipe")$kinds)
  if (!is.list(given)) return(NULL)
  given <- as.list(given)
  inner <- Filter(function(each) is.data.frame(each) || inherits(each, "screendoe_result"), given)
  if (length(inner)) return(do.call(c, unname(lapply(inner, kinds_of))))
  lapply(Filter(function(column) is_special(column) && !all(is.na(column)), given), function(column) column[0])
}

# Columns from Python, in the kinds that the user gave.
with_kinds <- function(columns, kinds) {
  for (name in intersect(names(columns), names(kinds))) {
    kind <- kinds[[name]]
    values <- if (is.factor(columns[[name]])) as.character(columns[[name]]) else columns[[name]]
    columns[[name]] <- switch(class(kind)[1],
      logical = as.logical(values),
      Date = as.Date(values),
      POSIXct = ,
      POSIXlt = as.POSIXct(values, tz = c(attr(kind, "tzone"), "")[1]),
      as.difftime(as.numeric(values), units = units(kind))
    )
  }
  columns
}

# New settings, with each duration in the unit that the experiment had, and each time in its zone.
in_units_of <- function(settings, kinds) {
  for (name in intersect(names(settings), names(kinds))) {
    given <- settings[[name]]
    if (inherits(given, "difftime") && inherits(kinds[[name]], "difftime")) units(given) <- units(kinds[[name]])
    if (inherits(given, "POSIXct")) attr(given, "tzone") <- attr(kinds[[name]], "tzone")
    settings[[name]] <- given
  }
  settings
}
