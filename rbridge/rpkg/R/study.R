# The study: all that is known of an experiment besides its table.

screendoe_study <- function(data, ..., path = NULL, force = FALSE) {
  found <- ask("study_file", c(with_factors(data, ...), list(path = path, force = force)))
  structure(found$study, text = found$text, class = "screendoe_study")
}

# The comments describe it as it was found, so they are shown only until it is changed.
print.screendoe_study <- function(x, ...) {
  cat(ask("study_text", list(study = unclass(x), as_found = attr(x, "text"))))
  invisible(x)
}
