# The two-stage analysis of Stallrich and McKibben, with lm, anova and lmSubsets or leaps.
# `coded` holds the factors on [-1, 1]. Row t of `pairs` holds the two factors of second-order term t.
# A factor with more than two labels has them evenly spaced there, and their number in `settings$labels`.

versions <- function() {
  installed <- Filter(function(name) requireNamespace(name, quietly = TRUE), c("lmSubsets", "leaps"))
  c(list(R = format(getRversion())),
    sapply(installed, function(name) packageDescription(name)$Version, simplify = FALSE))
}

fit_of <- function(y, ...) {
  x <- cbind(...)
  lm(y ~ 0 + x)
}

# A matrix whose columns belong to effects, each of which may have several.
grouped <- function(parts, rows) {
  structure(do.call(cbind, c(list(matrix(0, rows, 0)), parts)), widths = vapply(parts, ncol, 0))
}

widths <- function(x) attr(x, "widths")

columns <- function(x, which) {
  owner <- rep(seq_along(widths(x)), widths(x))
  grouped(lapply(which, function(effect) x[, owner == effect, drop = FALSE]), nrow(x))
}

rank_of <- function(...) qr(cbind(...))$rank

# The df that each effect adds to some columns by itself.
own_df <- function(x, beyond) {
  wide <- widths(x) > 1
  added <- vapply(which(wide), function(effect) rank_of(beyond, columns(x, effect)) - rank_of(beyond), 0)
  replace(widths(x), wide, pmax(added, 1))
}

# The best subset of each size 0, 1, ..., largest, as a list of column numbers.
# Both packages fail on wide or aliased candidates, some of the time silently. A tiny extra row for each
# candidate gives them full rank, and two empty candidates keep them from refusing a small problem.
best_by_size <- function(candidates, y, forced, largest, engine) {
  adjust <- qr(forced)
  spare <- if (ncol(candidates) < 3) 3 else 0
  x <- qr.resid(adjust, cbind(candidates, matrix(0, length(y), spare)))
  x <- rbind(x, diag(1e-6, ncol(x)))
  colnames(x) <- paste0("c", seq_len(ncol(x)))
  y <- c(qr.resid(adjust, y), numeric(ncol(x)))
  most <- max(largest, 2)
  if (engine == "lmSubsets") {
    found <- lmSubsets::lmSubsets_fit(x, y, nmax = most)
    chosen <- as.matrix(found$subset)[match(seq_len(most), found$submodel$SIZE), , drop = FALSE]
  } else {
    # leaps compares a squared length with a tolerance on the length, and then skips the search with only
    # a warning. In larger units the extra rows pass that test.
    found <- leaps::regsubsets(1e7 * x, y, nvmax = most, intercept = FALSE, really.big = TRUE)
    if (found$ier != 0) stop("leaps did not carry out its exhaustive search")
    chosen <- summary(found)$which[, colnames(x), drop = FALSE]  # leaps may reorder the columns
  }
  real <- seq_len(ncol(candidates))
  c(list(integer(0)), lapply(seq_len(largest), function(size) unname(which(chosen[size, real]))))
}

# The same by df, where effects of several columns enter whole: each set of those, with the best single columns.
# A size that no subset has is NULL.
best_whole_by_size <- function(candidates, y, forced, largest, most, engine) {
  df <- own_df(candidates, forced)
  singles <- which(widths(candidates) == 1)
  best <- vector("list", largest + 1)
  lowest_rss <- rep(Inf, largest + 1)
  visit <- function(taken, open) {
    fixed <- cbind(forced, columns(candidates, taken))
    used <- sum(df[taken])
    if (length(taken) && rank_of(fixed) < rank_of(forced) + used) return()
    room <- min(largest - used, most - length(taken), rank_of(fixed, columns(candidates, singles)) - rank_of(fixed))
    subsets <- if (room > 0) best_by_size(columns(candidates, singles), y, fixed, room, engine) else list(integer(0))
    for (size in seq_along(subsets)) {
      chosen <- singles[subsets[[size]]]
      rss <- sum(qr.resid(qr(cbind(fixed, columns(candidates, chosen))), y)^2)
      if (rss < lowest_rss[used + size]) {
        lowest_rss[used + size] <<- rss
        best[[used + size]] <<- sort(c(taken, chosen))
      }
    }
    for (effect in open[used + df[open] <= largest & length(taken) < most]) visit(c(taken, effect), open[open > effect])
  }
  visit(integer(0), which(widths(candidates) > 1))
  best
}

allowed_terms <- function(pairs, active, heredity) {
  parents <- (pairs[, 1] %in% active) + (pairs[, 2] %in% active)
  which(parents >= c(strong = 2, weak = 1, none = 0)[[heredity]])
}

model_matrices <- function(coded, block, pairs, settings) {
  n <- nrow(coded)
  mains <- lapply(seq_len(ncol(coded)), function(j) {
    count <- max(settings$labels[j], 2)
    if (count == 2) return(coded[, j, drop = FALSE])
    sqrt(count) * unname(contr.poly(count))[round((coded[, j] + 1) * (count - 1) / 2) + 1, ]
  })
  terms <- lapply(seq_len(nrow(pairs)), function(t) {
    first <- mains[[pairs[t, 1]]]
    do.call(cbind, lapply(seq_len(ncol(first)), function(column) first[, column] * mains[[pairs[t, 2]]]))
  })
  covariates <- scale(matrix(as.numeric(settings$covariates), n), scale = FALSE)
  list(blocks = cbind(outer(block, unique(block), "==") + 0, covariates), covariates = covariates,
       mains = grouped(mains, n), terms = grouped(terms, n))
}

# A model's RSS and rank always come from the data as they are, without the extra rows.
scored <- function(x, y, mains, terms, score) {
  first <- cbind(x$blocks, columns(x$mains, mains))
  fit <- fit_of(y, first, columns(x$terms, terms))
  count <- ncol(first) + sum(own_df(columns(x$terms, terms), first))
  list(mains = mains, terms = terms, rss = deviance(fit),
       score = if (fit$rank < count) Inf else score(deviance(fit), count))
}

lowest <- function(models) models[[which.min(sapply(models, `[[`, "score"))]]

# The p-value of what `larger` adds to `smaller`, on a variance with `df` degrees of freedom.
extra_p <- function(smaller, larger, variance, df) {
  extra <- anova(smaller, larger)[2, ]
  if (extra$Df == 0) return(NULL)
  pf(extra[["Sum of Sq"]] / extra$Df / variance, extra$Df, df, lower.tail = FALSE)
}

# Stage 1: t-tests on the variance of the full model, then pooling of the inactive main effects.
stage_one <- function(x, y, settings) {
  main <- fit_of(y, x$blocks, x$mains)
  full <- fit_of(y, x$blocks, x$mains, x$terms)
  known <- !is.null(settings$sigma)
  df <- if (known) Inf else df.residual(full)
  variance <- if (known) settings$sigma^2 else deviance(full) / df
  factors <- seq_along(widths(x$mains))
  estimates <- ifelse(widths(x$mains) > 1, NA, unname(coef(main))[ncol(x$blocks) + cumsum(widths(x$mains))])
  p <- vapply(factors, function(j) extra_p(fit_of(y, x$blocks, columns(x$mains, factors[-j])), main, variance, df), 0)
  # Covariates are tested in the full model, unless its terms span them.
  own <- ncol(x$blocks) - ncol(x$covariates) + seq_len(ncol(x$covariates))
  clear <- length(own) && full$rank == rank_of(x$blocks[, -own], x$mains, x$terms) + length(own)
  covariate_p <- vapply(own, function(j) {
    extra_p(fit_of(y, x$blocks[, -j], x$mains, if (clear) x$terms), if (clear) full else main, variance, df)
  }, 0)
  active <- sort(union(which(p < settings$alpha), settings$forced_mains))
  pooled <- list(variance = variance, df = df)
  if (settings$pool && !known) {
    extra <- anova(fit_of(y, x$blocks, columns(x$mains, active)), main)[2, ]
    pooled$df <- df + extra$Df
    pooled$variance <- (deviance(full) + if (extra$Df > 0) extra[["Sum of Sq"]] else 0) / pooled$df
  }
  list(estimates = as.numeric(estimates), p = p, covariate_p = covariate_p, variance = variance, df = df,
       active = active, pooled = pooled)
}

# Stage 2: the F-tests, and the second-order terms with the lowest mBIC.
stage_two <- function(x, y, pairs, first, settings, engine) {
  variance <- first$pooled$variance
  open <- setdiff(allowed_terms(pairs, first$active, settings$heredity), settings$forced_terms)
  forced <- cbind(x$blocks, x$mains, columns(x$terms, settings$forced_terms))
  none <- fit_of(y, forced)
  allowed <- fit_of(y, forced, columns(x$terms, open))
  full <- fit_of(y, forced, x$terms)
  overall <- extra_p(none, allowed, variance, first$pooled$df)

  mbic <- function(rss, count) rss / variance + settings$penalty * count
  model <- function(terms) scored(x, y, seq_along(widths(x$mains)), sort(terms), mbic)
  most <- min(length(open), settings$max_size)
  largest <- min(allowed$rank - none$rank, most * max(widths(x$terms), 1))
  if (choose(length(open), min(largest, length(open) %/% 2)) > 1e6 || sum(widths(x$terms)[open] > 1) > 6) {
    # Skip the sizes at which even a perfect fit would lose to the recorded model.
    room <- model(settings$recorded_terms)$score - mbic(deviance(allowed), none$rank)
    largest <- min(largest, max(floor(room / settings$penalty + 1e-6), settings$guided_size, 1))
  }
  subsets <- best_whole_by_size(columns(x$terms, open), y, forced, largest, most, engine)
  by_size <- lapply(which(!vapply(subsets, is.null, NA)), function(place) {
    c(model(c(settings$forced_terms, open[subsets[[place]]])), size = place - 1)
  })
  eligible <- by_size
  if (!is.null(settings$gate) && largest > 0) {
    eligible <- if (overall < settings$gate) by_size[-1] else by_size[1]
  }
  list(overall_p = overall, outside_p = extra_p(allowed, full, variance, first$pooled$df),
       by_size = by_size, best = lowest(eligible), recorded = model(settings$recorded_terms))
}

# The full model against pure error.
lack_of_fit_p <- function(x, y) {
  run <- apply(cbind(x$blocks, x$mains), 1, paste, collapse = " ")
  means <- fit_of(y, outer(run, unique(run), "==") + 0)
  if (df.residual(means) == 0) return(NULL)
  extra_p(fit_of(y, x$blocks, x$mains, x$terms), means, sigma(means)^2, df.residual(means))
}

# Main effects and second-order terms in one search: by mBIC, or without a variance by AICc.
overall_search <- function(x, y, pairs, variance, settings, engine) {
  n <- length(y)
  score <- function(rss, count) {
    if (!is.null(variance)) return(rss / variance + settings$penalty * count)
    n * log(2 * pi * rss / n) + n + 2 * (count + 1) * n / (n - count - 2)
  }
  free <- setdiff(seq_along(widths(x$mains)), settings$forced_mains)
  by_size <- vector("list", settings$overall_size + 1)
  search <- function(chosen, open_mains) {
    mains <- c(settings$forced_mains, chosen)
    open <- setdiff(allowed_terms(pairs, mains, settings$heredity), settings$forced_terms)
    forced <- cbind(x$blocks, columns(x$mains, mains), columns(x$terms, settings$forced_terms))
    candidates <- cbind(columns(x$mains, open_mains), columns(x$terms, open))
    attr(candidates, "widths") <- c(widths(x$mains)[open_mains], widths(x$terms)[open])
    used <- sum(widths(x$mains)[chosen])
    largest <- min(settings$overall_size - used, rank_of(forced, candidates) - rank_of(forced))
    most <- min(settings$overall_size, settings$max_size) - length(chosen)
    subsets <- if (min(largest, most) >= 0) best_whole_by_size(candidates, y, forced, largest, most, engine)
    for (added in which(!vapply(subsets, is.null, NA))) {
      subset <- subsets[[added]]
      is_main <- subset <= length(open_mains)
      found <- scored(x, y, sort(c(mains, open_mains[subset[is_main]])),
                      sort(c(settings$forced_terms, open[subset[!is_main] - length(open_mains)])), score)
      place <- used + added
      found$size <- place - 1
      by_size[[place]] <<- lowest(c(list(found), Filter(Negate(is.null), by_size[place])))
    }
  }
  if (settings$heredity == "none") {
    search(integer(0), free)
  } else {
    for (size in 0:min(length(free), settings$overall_size)) {
      for (places in combn(length(free), size, simplify = FALSE)) search(free[places], integer(0))
    }
  }
  by_size <- Filter(Negate(is.null), by_size)
  list(by_size = by_size, best = lowest(by_size),
       recorded = scored(x, y, settings$recorded_mains, settings$recorded_terms, score))
}

two_stage <- function(coded, y, block, pairs, settings, engine) {
  x <- model_matrices(coded, block, pairs, settings)
  y <- y - mean(y)
  testable <- !is.null(settings$sigma) || df.residual(fit_of(y, x$blocks, x$mains, x$terms)) > 0
  first <- if (testable) stage_one(x, y, settings)
  second <- if (is.null(settings$overall_size)) {
    stage_two(x, y, pairs, first, settings, engine)
  } else {
    overall_search(x, y, pairs, first$variance, settings, engine)
  }
  list(first = first, second = second, lack_of_fit_p = lack_of_fit_p(x, y))
}
