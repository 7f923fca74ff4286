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

carrying_study <- function(data, factors, block, ...) {
  block <- intersect(block, names(data))
  has_blocks <- length(block) == 1 && length(unique(data[[block]])) > 1
  study <- list(format_version = 1L, factors = factors, block = if (has_blocks) block, ...)
  structure(data, study = Filter(length, study))
}

# For each coded variable of rsm's coded.data: its real name, and its real values at -1 and +1. A coding is linear.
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
  carrying_study(decoded(bare_frame(data), codings), factors, attr(data, "rsdes")$block)
}

# FrF2 and DoE.base keep even numeric settings as R factors.
from_doe_base <- function(data) {
  info <- attr(data, "design.info")
  runs <- bare_frame(data)
  factors <- list()
  for (name in intersect(names(info$factor.names), names(runs))) {
    levels <- info$factor.names[[name]]
    numbers <- suppressWarnings(as.numeric(levels))
    is_quantitative <- is.numeric(runs[[name]]) || isTRUE(unname(as.logical(info$quantitative[name])))
    # Their default levels 1, 2, 3 are only labels.
    if (!anyNA(numbers) && (is_quantitative || !identical(numbers, as.numeric(seq_along(numbers))))) {
      runs[[name]] <- as.numeric(as.character(runs[[name]]))
      factors[[name]] <- list(range = range(numbers))
    } else {
      factors[[name]] <- list(levels = as.character(levels))
    }
  }
  if (length(info$nfac.WP)) runs$WholePlot <- whole_plots_of(runs, info)
  responses <- lapply(stats::setNames(nm = intersect(info$response.names, names(runs))), function(name) list())
  plots <- if (length(info$nfac.WP)) "WholePlot"
  carrying_study(runs, factors, info$block.name, responses = responses, whole_plot = plots)
}

# A split plot of FrF2 marks its whole plots only by the order of its rows.
whole_plots_of <- function(runs, info) {
  size <- info$plotsize * if (isTRUE(info$repeat.only)) info$replications else 1
  plots <- (seq_len(nrow(runs)) - 1) %/% size + 1
  hard <- runs[names(info$factor.names)[seq_len(info$nfac.WP)]]
  if (nrow(unique(cbind(hard, plots))) > max(plots) || nrow(runs) %% size) {
    fail("These rows are no longer in the order of their whole plots. Restore it, with NA for a run that failed.")
  }
  plots
}

has_repeated_measurements <- function(data) is.data.frame(data) && isTRUE(attr(data, "design.info")$repeat.only)
