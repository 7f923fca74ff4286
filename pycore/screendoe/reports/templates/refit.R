# The final model of an analysis, written by screendoe {{ version }}. Run it with Rscript.
{% if glm %}
# It refits that model with glm, and needs no package and no Python.
{% else %}
# It refits that model with survreg. It needs the package survival, and no Python.
{% endif %}
# Any selection of terms is taken as recorded.

## The data, in real units. Runs without a result are left out. ----

response <- {{ response }}
variables <- {{ names }}
runs <- setNames(list(
{% for column in columns %}
  {{ column }}{{ "," if not loop.last }}
{% endfor %}
), variables)

{% if glm %}
events <- {{ glm.events }}
{{ "trials" if is_binomial else "exposure" }} <- {{ glm.sizes }}
{% else %}
# Each result lies from lower to upper. Those are equal if it is exact, and NA is an open end.
lower <- {{ survreg.lower }}
upper <- {{ survreg.upper }}
{% endif %}

## The model ----

# The settings of each variable that are coded -1 and +1, or its labels, whose effects sum to zero.
coding <- setNames(list(
{% for each in codings %}
  list({{ each }}){{ "," if not loop.last }}
{% endfor %}
), variables)

# Each term is the product of some variables. A mixture has no intercept.
terms <- list(
{% for term in terms %}
  {{ term }}{{ "," if not loop.last }}
{% endfor %}
)
mixture <- {{ parts }}

coded <- function(name) {
  values <- runs[[name]]
  labels <- coding[[name]]$labels
  ends <- coding[[name]]$ends
  if (length(labels)) {
    columns <- contr.sum(length(labels))[match(values, labels), , drop = FALSE]
    return(matrix(columns, nrow(columns), dimnames = list(NULL, paste0(name, "[", head(labels, -1), "]"))))
  }
  scale <- if (isTRUE(coding[[name]]$log)) log else identity
  share <- if (is.character(ends)) match(values, ends) - 1 else (scale(values) - scale(ends[1])) / diff(scale(ends))
  matrix(2 * share - 1, dimnames = list(NULL, name))
}

product <- function(left, right) {
  pairs <- expand.grid(left = seq_len(ncol(left)), right = seq_len(ncol(right)))
  columns <- left[, pairs$left, drop = FALSE] * right[, pairs$right, drop = FALSE]
  colnames(columns) <- paste0(colnames(left)[pairs$left], ":", colnames(right)[pairs$right])
  columns
}

term_name <- function(term) if (anyDuplicated(term)) paste0(term[1], "^2") else paste(term, collapse = ":")

columns <- lapply(terms, function(term) Reduce(product, lapply(term, coded)))
for (square in which(vapply(terms, anyDuplicated, 0) > 0)) colnames(columns[[square]]) <- term_name(terms[[square]])
if (!length(mixture)) columns <- c(list(cbind(Intercept = rep(1, length(runs[[1]])))), columns)

# The model matrix, without any column that earlier ones span, and the term that each column belongs to.
x <- do.call(cbind, columns)
owner <- rep(c(if (!length(mixture)) "", vapply(terms, term_name, "")), vapply(columns, ncol, 0))
kept <- with(qr(x), pivot[seq_len(rank)])
x <- x[, kept, drop = FALSE]
owner <- owner[kept]

{% if glm %}
refit <- function(x) {
{% if is_binomial %}
  glm(cbind(events, trials - events) ~ 0 + x, family = {{ glm.family }}, epsilon = 1e-12, maxit = 100)
{% else %}
  glm(events ~ 0 + x + offset(log(exposure)), family = {{ glm.family }}, epsilon = 1e-12, maxit = 100)
{% endif %}
}
misfit <- deviance
{% else %}
# No smaller scale can be told from the way in which the results were recorded.
least_scale <- {{ survreg.least_scale }}
refit <- function(x) {
  y <- survival::Surv(lower, upper, type = "interval2")
  at_scale <- function(scale) survival::survreg(y ~ 0 + x, dist = "{{ survreg.dist }}", scale = scale, maxiter = 200)
  free <- suppressWarnings(at_scale(0))
  if (!anyNA(coef(free)) && free$scale >= least_scale) free else at_scale(least_scale)
}
misfit <- function(model) -2 * model$loglik[2]
{% endif %}

## The analysis ----

final <- refit(x)
{% if glm %}
dispersion <- summary(final)$dispersion
coefficients <- coef(summary(final))
cat("Analysis of", response, "with glm, family {{ glm.family }}\n")
cat("Deviance:", deviance(final), "on", df.residual(final), "df. Dispersion:", dispersion, "\n")
{% else %}
coefficients <- summary(final)$table[seq_len(ncol(x)), , drop = FALSE]
cat("Analysis of", response, "with survreg, distribution {{ survreg.dist }}\n")
cat("Scale:", final$scale, "\n")
{% endif %}
{% if is_separated %}
cat("\nThe likelihood has no maximum, so some of these coefficients are on their way to infinity.\n")
cat("Those of screendoe are penalised, and differ. The likelihood-ratio tests still hold.\n")
{% endif %}

cat("\nThe final model, in coded units{{ ". Its p-values come after selection" if is_selected }}.\n")
rownames(coefficients) <- colnames(x)
print(coefficients)

test_against <- function(smaller) {
  df <- ncol(x) - ncol(smaller)
  chisq <- max(misfit(refit(smaller)) - misfit(final), 0)
{% if glm and glm.family.startswith("quasi") %}
  f <- chisq / df / dispersion
  c(Df = df, Deviance = chisq, F = f, p = pf(f, df, df.residual(final), lower.tail = FALSE))
{% else %}
  c(Df = df, Chisq = chisq, p = pchisq(chisq, df, lower.tail = FALSE))
{% endif %}
}
tested <- setdiff(owner, c("", mixture))
tests <- lapply(setNames(nm = tested), function(term) test_against(x[, owner != term, drop = FALSE]))
if (length(mixture)) tests[["Linear blending"]] <- test_against(cbind(1, x[, !owner %in% mixture, drop = FALSE]))
if (length(tests)) {
  cat("\nLikelihood-ratio tests. Each term is adjusted for all the others.\n")
  print(do.call(rbind, tests))
}
