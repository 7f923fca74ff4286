own_model <- function(runs) {
  suppressWarnings(screendoe_analyze(y ~ `Feed rate` * Lot + Humidity, runs, block = "Day", covariates = "Humidity"))
}

by_lm <- function(runs) lm(y ~ factor(Day) + Humidity + `Feed rate` * Lot, runs)

test_that("the generics give what they give for an lm", {
  runs <- study()
  fit <- own_model(runs)
  model <- by_lm(runs)
  for (generic in c(sigma, df.residual, deviance, AIC, hatvalues, rstandard)) expect_equal(generic(fit), generic(model))
  expect_equal(unname(as.matrix(anova(fit))), unname(as.matrix(anova(model))))
  expect_identical(rownames(anova(fit)), c("Day", "Humidity", "Feed rate", "Lot", "Feed rate:Lot", "Residuals"))
  expect_equal(formula(fit), y ~ Day + Humidity + `Feed rate` + Lot + `Feed rate`:Lot, ignore_attr = TRUE)
  shared <- names(coef(as_lm(fit)))
  expect_equal(vcov(fit)[shared, shared], vcov(as_lm(fit)), ignore_attr = TRUE)
  columns <- c(".fitted", ".resid", ".hat", ".cooksd", ".std.resid")
  expect_equal(generics::augment(fit)[columns], broom::augment(model)[columns], ignore_attr = TRUE)
  expect_equal(fit$equation[["Humidity"]], coef(model)[["Humidity"]])
})

test_that("coef, confint, vcov and tidy have the same rows", {
  fit <- analysis()
  terms <- names(coef(fit))
  expect_true("Lot[c]" %in% terms)
  expect_identical(rownames(confint(fit, terms)), terms)
  expect_identical(generics::tidy(fit)$term, terms)
  expect_equal(rowMeans(confint(fit)), coef(fit))
  expect_equal(unname(sqrt(diag(vcov(fit)))), generics::tidy(fit)$std.error)
})

test_that("predict honours se.fit, model and NA", {
  runs <- study()
  new <- runs[1:4, ]
  new$Lot[2] <- NA
  new$y <- NA
  expect_equal(predict(own_model(runs), new, se.fit = TRUE), predict(by_lm(runs), new, se.fit = TRUE))
  fit <- analysis(runs)
  final <- predict(fit, new, interval = "prediction", model = "final")
  expect_equal(final, predict(as_lm(fit), new, interval = "prediction"))
  expect_equal(final[, "fit"], predict(fit, new))
  averaged <- predict(fit, new, interval = "confidence")
  expect_equal(predict(fit, new, model = "averaged"), averaged[, "fit"])
  expect_false(isTRUE(all.equal(averaged[, "fit"], final[, "fit"])))
  expect_identical(unname(is.na(averaged[, "lwr"])), c(FALSE, TRUE, FALSE, FALSE))
  expect_identical(unname(predict(fit, new[2, ])), NA_real_)
})

test_that("the lm predicts for the average block, and never borrows a column from the runs", {
  runs <- study()
  fit <- analysis(runs)
  for (rows in list(1:2, 36:1)) expect_equal(predict(as_lm(fit), runs[rows, 1:3]), predict(fit, runs[rows, 1:3]))
  expect_error(predict(as_lm(fit), runs[36:1, 1:2]), "no column Lot")
})

test_that("update changes the terms, the response or an argument", {
  runs <- study()
  fit <- own_model(runs)
  suppressWarnings({
    smaller <- update(fit, . ~ . - `Feed rate`:Lot)
    expect_equal(fitted(smaller), fitted(update(by_lm(runs), . ~ . - `Feed rate`:Lot)))
    expect_equal(anova(smaller, fit)$F, anova(update(by_lm(runs), . ~ . - `Feed rate`:Lot), by_lm(runs))$F)
    expect_equal(df.residual(update(fit, . ~ . - Day - Humidity)), df.residual(fit) + 2)
    expect_equal(sigma(update(fit, log(.) ~ .)), sigma(update(by_lm(runs), log(.) ~ .)))
    expect_equal(nobs(update(fit, data = runs[-1, ])), 35)
    expect_identical(update(analysis(runs), method = "guided")$method, "guided")
  })
})

test_that("a split plot has an anova with both errors", {
  set.seed(1)
  runs <- transform(expand.grid(B = c(-1, 1), C = c(-1, 1), Plot = 1:8), A = Plot %% 2)
  runs$y <- with(runs, 3 * A + B + 2 * rnorm(8)[Plot] + rnorm(32))
  fit <- suppressWarnings(screendoe_analyze(y ~ A * B + C, runs, whole_plot = "Plot"))
  expect_equal(anova(fit)[c("A", "B"), "DenDF"], c(6, 21))
  expect_error(screendoe_analyze(y ~ A * B + Error(Plot), runs), "`whole_plot`")
})

test_that("under a transform, augment and tidy give what broom gives for the lm", {
  runs <- warpbreaks
  for (formula in c(log(breaks) ~ wool * tension, sqrt(breaks) ~ wool * tension, I(1 / breaks) ~ wool * tension)) {
    fit <- suppressWarnings(screendoe_analyze(formula, runs))
    model <- lm(formula, runs)
    columns <- c(".fitted", ".lower", ".upper", ".se.fit", ".resid")
    for (newdata in list(NULL, runs[c(1, 20, 50), ])) {
      ours <- generics::augment(fit, newdata = newdata, se_fit = TRUE, interval = "prediction")
      theirs <- suppressWarnings(broom::augment(model, newdata = newdata, se_fit = TRUE, interval = "prediction"))
      expect_equal(ours[columns], theirs[columns], ignore_attr = TRUE)
    }
  }
  fit <- suppressWarnings(screendoe_analyze(log(breaks) ~ wool + tension, warpbreaks))
  for (model in c("final", "averaged")) {
    added <- generics::augment(fit, model = model)
    expect_equal(added$.fitted + added$.resid, log(warpbreaks$breaks))
    expect_equal(exp(added$.fitted), unname(predict(fit, model = model)))
  }
  theirs <- broom::tidy(as_lm(fit), conf.int = TRUE, exponentiate = TRUE)
  ours <- generics::tidy(fit, conf.int = TRUE, exponentiate = TRUE)
  expect_equal(ours[match(theirs$term, ours$term), names(theirs)], theirs, ignore_attr = TRUE)
})

test_that("emmeans gives for the lm what it gives for one written by hand", {
  skip_if_not_installed("emmeans")
  means <- function(model, ...) as.data.frame(suppressMessages(emmeans::emmeans(model, ...)))
  fit <- suppressWarnings(screendoe_analyze(log(breaks) ~ wool * tension, warpbreaks))
  by_hand <- lm(log(breaks) ~ wool * tension, warpbreaks)
  expect_equal(means(as_lm(fit), ~tension, type = "response"), means(by_hand, ~tension, type = "response"),
    ignore_attr = TRUE
  )
  runs <- study()
  runs[c("Day", "Feed")] <- list(factor(runs$Day), runs$`Feed rate`)
  fit <- suppressWarnings(screendoe_analyze(y ~ Feed * Lot + Humidity, runs, block = "Day", covariates = "Humidity"))
  by_hand <- lm(y ~ Day + Humidity + Feed * Lot, runs)
  at <- list(Feed = 2.5)
  expect_equal(means(as_lm(fit), ~Lot, at = at), means(by_hand, ~Lot, at = at), ignore_attr = TRUE)
})

test_that("the lm has the analysis's coefficients, even where a term lacks a parent", {
  runs <- study()
  for (formula in c(y ~ `Feed rate` * Lot, y ~ Lot + `Feed rate`:Lot)) {
    fit <- suppressWarnings(screendoe_analyze(formula, runs, block = "Day"))
    model <- as_lm(fit)
    expect_equal(coef(model), coef(fit)[names(coef(model))])
    expect_equal(unname(coef(update(model, . ~ .))), unname(coef(model)))
    expect_equal(expect_silent(predict(model, runs)), predict(fit, runs))
  }
})
