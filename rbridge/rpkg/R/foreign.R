# The designs of other packages, as a plain data frame in real units that carries a study. None of them need be loaded.

in_real_units <- function(data) {
  if (!is.data.frame(data)) return(data)
  if (length(codings_of(data))) return(from_rsm(data))
  if (is.list(attr(data, "design.info"))) return(from_doe_base(data))
  data
}

bare_frame <- function(data) {
  structure(lapply(data, identity), row.names = attr(data, "row.names"), class = "data.frame")
}

# For each coded variable of rsm's coded.data: its real name, and its real values at -1 and +1. A coding is linear.
# Formulas and new data need these too, so R works them out itself. For a file, the Python side does.
codings_of <- function(data) {
  formulas <- if (is.data.frame(data)) attr(data, "codings")
  codings <- lapply(formulas, function(formula) {
    real <- all.vars(formula[[3]])[1]
    coded <- eval(formula[[3]], stats::setNames(list(c(0, 1)), real), baseenv())
    list(name = sub("[.]as[.]is$", "", real), ends = signif((c(-1, 1) - coded[1]) / diff(coded), 11))
  })
  stats::setNames(codings, vapply(formulas, function(formula) as.character(formula[[2]]), ""))
}

decoded <- function(data, codings) {
  for (coded in intersect(names(codings), names(data))) {
    own <- codings[[coded]]
    if (own$name != coded && own$name %in% names(data)) next
    data[[coded]] <- signif(mean(own$ends) + data[[coded]] * diff(own$ends) / 2, 11)
    names(data)[names(data) == coded] <- own$name
  }
  data
}

from_rsm <- function(data) {
  codings <- codings_of(data)
  codings <- codings[names(codings) %in% names(data)]
  factors <- lapply(codings, function(own) list(range = sort(own$ends), scale = "linear"))
  names(factors) <- vapply(codings, `[[`, "", "name")
  block <- intersect(attr(data, "rsdes")$block, names(data))
  has_blocks <- length(block) == 1 && length(unique(data[[block]])) > 1
  study <- list(format_version = 1L, factors = factors, block = if (has_blocks) block)
  structure(decoded(bare_frame(data), codings), study = Filter(length, study))
}

# The Python side reads the attributes of FrF2 and DoE.base, as it does in a file.
from_doe_base <- function(data) {
  own <- attributes(data)[intersect(c("row.names", "design.info", "run.order", "desnum"), names(attributes(data)))]
  own$design.info$creator <- NULL
  design <- do.call(structure, c(list(plain_frame(data)), own))
  found <- ask("described", list(as_bytes(design)))
  runs <- bare_frame(data)
  for (name in names(Filter(function(entry) !is.null(entry$range), found$study$factors))) {
    runs[[name]] <- as.numeric(as.character(runs[[name]]))
  }
  if (!is.null(found$whole_plots)) runs[[found$study$whole_plot]] <- found$whole_plots
  structure(runs, study = found$study)
}

has_repeated_measurements <- function(data) is.data.frame(data) && isTRUE(attr(data, "design.info")$repeat.only)
