# A two-stage analysis, written by screendoe {{ version }}. Run it with Rscript.
# It needs the package lmSubsets or leaps, and no Python.

## The data, in real units. Runs without a response are left out. ----

response <- {{ response }}
factor_names <- {{ names }}
runs <- list(
{% for column in columns %}
  {{ column }}{{ "," if not loop.last }}
{% endfor %}
)
y <- {{ y }}
block <- {{ block }}

# The settings of each factor that are coded -1 and +1, or all its labels.
ends <- list(
{% for pair in ends %}
  {{ pair }}{{ "," if not loop.last }}
{% endfor %}
)
on_log_scale <- {{ logs }}

# The two factors of each second-order term.
pairs <- cbind(
  {{ pairs[0] }},
  {{ pairs[1] }}
)

# Factors and terms are given by number. The recorded ones are what screendoe selected.
settings <- list(
{% for name, value in settings.items() %}
  {{ name }} = {{ value }}{{ "," if not loop.last }}
{% endfor %}
)

## The method ----

{{ functions }}
## The analysis ----

engine <- intersect(c("lmSubsets", "leaps"), names(versions()))[1]
if (is.na(engine)) stop('Run install.packages("lmSubsets") or install.packages("leaps") first.')

code <- function(values, ends, on_log_scale) {
  if (is.character(ends)) return(2 * (match(values, ends) - 1) / (length(ends) - 1) - 1)
  if (on_log_scale) return(round((log(values) - mean(log(ends))) / (diff(log(ends)) / 2), 11))
  round((values - mean(ends)) / (diff(ends) / 2), 12)
}
coded <- mapply(code, runs, ends, on_log_scale)
term_names <- paste0(factor_names[pairs[, 1]],
                     ifelse(pairs[, 1] == pairs[, 2], "^2", paste0(":", factor_names[pairs[, 2]])))
result <- two_stage(coded, y, block, pairs, settings, engine)
first <- result$first
second <- result$second

cat("Analysis of", response, "with", engine, "\n")
if (!is.null(first)) {
  cat("\nStage 1: sigma =", sqrt(first$variance), "on", first$df, "df\n")
  print(data.frame(factor = factor_names, estimate = first$estimates, p = first$p), row.names = FALSE)
}
if (!is.null(second$overall_p)) cat("\nOverall F-test of the second-order terms: p =", second$overall_p, "\n")

cat("\nThe best model of each size:\n")
listed <- function(names) if (length(names)) paste(names, collapse = ", ") else "none"
print(do.call(rbind, lapply(second$by_size, function(model) {
  mains <- if (!is.null(settings$overall_size)) factor_names[model$mains]
  data.frame(RSS = model$rss, criterion = model$score, terms = listed(c(mains, term_names[model$terms])))
})), row.names = FALSE)

selected <- second$best
if (second$recorded$score > selected$score + 1e-6 * max(abs(selected$score), 1)) {
  cat("\nR found a better model than the recorded one.\n")
} else if (!setequal(selected$terms, settings$recorded_terms)) {
  cat("\nR's own pick ties with the recorded model, which is used below.\n")
  selected <- second$recorded
}
active <- if (is.null(settings$overall_size)) first$active else selected$mains
terms <- selected$terms
{% if method not in ("mbic", "overall") %}
cat("\nSelected by all subsets:", listed(term_names[terms]), "\n")
cat("The {{ method }} method is not repeated here. Its selection is taken as recorded.\n")
active <- {{ chosen[0] }}
terms <- {{ chosen[1] }}
{% endif %}
cat("\nActive factors:", listed(factor_names[active]), "\n")
cat("Second-order terms:", listed(term_names[terms]), "\n")

cat("\nThe final model, in coded units. Its p-values come after selection.\n")
x <- model_matrices(coded, block, pairs, settings)
blocks <- x$blocks[, seq_along(unique(block)), drop = FALSE]
final <- cbind(1, blocks[, -ncol(blocks), drop = FALSE] - blocks[, ncol(blocks)], x$covariates,
               columns(x$mains, active), columns(x$terms, terms))
colnames(final) <- seq_len(ncol(final))
coefficients <- coef(summary(fit_of(y, final)))
labels <- c("Intercept", sprintf("Block %s", head(unique(block), -1)), {{ covariates }},
            rep(factor_names[active], widths(x$mains)[active]), rep(term_names[terms], widths(x$terms)[terms]))
rownames(coefficients) <- make.unique(labels)[!is.na(coef(fit_of(y, final)))]
print(coefficients)
