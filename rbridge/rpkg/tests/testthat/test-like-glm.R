# The settings of a simulated study in two blocks, and each run's true mean on the scale of a link.
settings <- function() {
  set.seed(1)
  expand.grid(Temp = c(10, 20, 30), Feed = c(1, 3), Lot = c("b", "a", "c"), Block = 1:2, KEEP.OUT.ATTRS = FALSE)
}

links <- function(runs) (runs$Temp - 20) / 12 + 0.7 * (runs$Lot == "a")

passes <- function(extra = 0) {
  runs <- settings()
  trials <- sample(20:40, 36, replace = TRUE)
  runs$grown <- rbinom(36, trials, plogis(links(runs) + extra * rnorm(36)))
  runs$rest <- trials - runs$grown
  runs
}

counts <- function() {
  runs <- settings()
  runs$Area <- round(runif(36, 1, 3), 1)
  runs$flaws <- rpois(36, runs$Area * exp(1 + links(runs)))
  runs
}

lives <- function() {
  runs <- settings()
  hours <- exp(3 + links(runs) + rnorm(36, sd = 0.4))
  transform(runs, hours = pmin(hours, 40), status = ifelse(hours < 40, "failed", "running"))
}

quietly <- function(...) suppressMessages(suppressWarnings(screendoe_analyze(...)))

expect_like <- function(fit, model, new) {
  for (generic in c(df.residual, AIC)) expect_equal(generic(fit), generic(model), tolerance = 1e-6)
  expect_equal(residuals(fit), residuals(model), tolerance = 1e-6, ignore_attr = TRUE)
  expect_equal(fitted(fit), predict(model, type = "response"), tolerance = 1e-6, ignore_attr = TRUE)
  for (type in c("response", if (inherits(model, "glm")) "link" else "lp")) {
    theirs <- predict(model, new, type = type, se.fit = TRUE)[1:2]
    expect_equal(predict(fit, new, type = type, se.fit = TRUE)[1:2], theirs, tolerance = 1e-5)
    expect_equal(predict(as_lm(fit), new, type = type, se.fit = TRUE)[1:2], theirs, tolerance = 1e-5)
  }
  shared <- names(coef(as_lm(fit)))
  expect_equal(coef(fit)[shared], coef(as_lm(fit)), tolerance = 1e-6)
  expect_equal(vcov(fit)[shared, shared], vcov(as_lm(fit))[shared, shared], tolerance = 1e-5)
}

expect_like_glm <- function(fit, model, new, test) {
  expect_like(fit, model, new)
  expect_identical(as_lm(fit)$family$family, model$family$family)
  for (generic in c(sigma, deviance, hatvalues, rstandard)) expect_equal(generic(fit), generic(model), tolerance = 1e-5)
  for (type in c("pearson", "working", "response")) {
    expect_equal(residuals(fit, type = type), residuals(model, type = type), tolerance = 1e-6)
  }
  expect_equal(as.matrix(anova(fit)), as.matrix(anova(model, test = test)), tolerance = 1e-5, ignore_attr = TRUE)
  theirs <- coef(summary(as_lm(fit)))
  expect_equal(coef(summary(fit))[rownames(theirs), ], theirs, tolerance = 1e-5)
  expect_equal(generics::glance(fit)$dispersion, summary(model)$dispersion, tolerance = 1e-5)
  added <- generics::augment(fit)
  expect_equal(added$.fitted, unname(fitted(model)), tolerance = 1e-6)
  expect_equal(added$.resid, unname(residuals(model, type = "response")), tolerance = 1e-6)
  expect_output(print(summary(fit)), "Residual deviance")
}

test_that("passes and fails give what glm gives", {
  runs <- passes()
  by_glm <- function(runs, family) glm(cbind(grown, rest) ~ factor(Block) + Temp + Feed + Lot + Temp:Lot, family, runs)
  formula <- cbind(grown, rest) ~ Block + Temp + Feed + Lot + Temp:Lot
  fit <- expect_silent(screendoe_analyze(formula, runs, family = binomial))
  expect_like_glm(fit, by_glm(runs, binomial), runs[1:3, ], "Chisq")
  expect_equal(confint(fit, "Temp"), confint.default(as_lm(fit), "Temp"), tolerance = 1e-6)
  smaller <- update(fit, . ~ . - Temp:Lot)
  expect_equal(anova(smaller, fit)$`Pr(>Chi)`[2], anova(fit)["Temp:Lot", "Pr(>Chi)"])
  expect_error(predict(fit, type = "link", interval = "prediction"), "no interval")

  dispersed <- passes(extra = 0.8)
  fit <- suppressWarnings(update(fit, data = dispersed))
  expect_like_glm(fit, by_glm(dispersed, quasibinomial), runs[1:3, ], "F")
})

test_that("counts in an exposure give what glm gives", {
  runs <- counts()
  fit <- quietly(flaws ~ Block + Temp * Lot + offset(log(Area)), runs, family = "poisson")
  expect_like_glm(fit, glm(flaws ~ factor(Block) + Temp * Lot + offset(log(Area)), poisson, runs), runs[1:3, ], "Chisq")
  expect_equal(formula(fit), flaws ~ Block + Temp + Lot + Temp:Lot + offset(log(Area)), ignore_attr = TRUE)
  expect_identical(update(fit, . ~ . - Temp:Lot)$study$responses$flaws$exposure, "Area")
  expect_identical(quietly(flaws ~ . + offset(log(Area)), runs, family = poisson)$factors, c("Temp", "Feed", "Lot"))
  expect_identical(quietly(runs[-5], "flaws", family = poisson())$family, "poisson")

  expect_error(screendoe_analyze(flaws ~ Temp + offset(log(Area)), runs), "family = poisson")
  expect_error(screendoe_analyze(flaws ~ Temp + offset(Area), runs, family = poisson), "log of one column")
  expect_error(screendoe_analyze(flaws ~ Temp, runs, family = poisson, offset = log(Area)), "in the formula")
  expect_error(screendoe_analyze(flaws ~ Temp, runs, family = poisson("sqrt")), "only the log link")
  expect_error(screendoe_analyze(flaws ~ Temp, runs, family = Gamma), "not Gamma")
})

test_that("cbind() is passes and fails only where something says so", {
  runs <- passes()
  analysed <- function(...) suppressWarnings(screendoe_analyze(...))
  expect_message(fits <- analysed(cbind(grown, rest) ~ Temp + Lot, runs), "add family = binomial")
  expect_named(fits, c("grown", "rest"))

  fit <- quietly(cbind(grown, rest) ~ ., runs, family = "binomial")
  expect_identical(fit$factors, c("Temp", "Feed", "Lot"))
  named <- stats::setNames(runs, c(names(runs)[1:4], "passes", "fails"))
  expect_message(same <- analysed(cbind(passes, fails) ~ ., named), "by their names")
  expect_equal(coef(same), coef(fit))
  other <- suppressWarnings(update(same, fails ~ ., ignore = "passes"))
  expect_equal(coef(other), coef(quietly(fails ~ Temp + Feed + Lot, named)))
  sown <- transform(runs, sown = grown + rest, rest = NULL)
  expect_equal(coef(quietly(cbind(grown, sown - grown) ~ ., sown)), coef(fit))

  runs$rest <- 40 - runs$grown
  expect_message(fit <- analysed(cbind(grown, rest) ~ Temp * Lot, runs), "always sum to 40")
  expect_equal(coef(quietly(cbind(grown, 40 - grown) ~ Temp * Lot, runs)), coef(fit))
  expect_length(quietly(cbind(grown, rest) ~ Temp + Lot, runs, family = gaussian), 2)
})

test_that("logical values and factors are taken as glm takes them", {
  runs <- settings()
  runs$sealed <- runif(36) < plogis(links(runs))
  expected <- fitted(glm(sealed ~ Temp * Feed, binomial, runs))
  fit_of <- function(values, ...) quietly(y ~ Temp * Feed, transform(runs[1:2], y = values), ...)
  words <- factor(runs$sealed, labels = c("ok", "bad"))
  for (values in list(runs$sealed, words, factor(as.numeric(runs$sealed)), as.numeric(runs$sealed))) {
    fit <- fit_of(values)
    expect_equal(fitted(fit), expected, tolerance = 1e-6)
    expect_equal(fitted(as_lm(fit)), expected, tolerance = 1e-6)
    expect_equal(generics::augment(fit)$.resid, unname(runs$sealed - expected), tolerance = 1e-6)
  }
  declared <- fit_of(words, study = list(responses = list(y = list(success = "ok"))))
  expect_equal(fitted(declared), 1 - expected, tolerance = 1e-6)
})

test_that("Surv() needs no package, in any coding of the event", {
  runs <- lives()
  fit <- quietly(Surv(hours, status == "failed") ~ Temp * Lot, runs)
  expect_identical(c(fit$family, fit$transform), c("censored", "log"))
  expect_identical(fit$study$responses$hours$censored, list(status = "running"))
  failed <- runs$status == "failed"
  for (values in list(failed, failed + 0, failed + 1)) {
    coded <- transform(runs, status = values)
    expect_equal(coef(quietly(survival::Surv(time = hours, event = status) ~ Temp * Lot, coded)), coef(fit))
  }
  expect_equal(coef(quietly(Surv(hours, hours < 40) ~ Temp * Lot, runs)), coef(fit))
  expect_equal(coef(quietly(formula(fit), runs)), coef(fit))
  runs$status[which(failed)[1:3]] <- "cracked"
  expect_identical(quietly(Surv(hours, status != "running") ~ ., runs)$factors, c("Temp", "Feed", "Lot"))
  expect_null(quietly(Surv(hours, status != "running") ~ Temp * Lot, runs, transform = "none")$transform)

  expect_error(screendoe_analyze(Surv(hours, status) ~ Temp, runs), "Say which units failed")
  expect_error(screendoe_analyze(Surv(hours, hours, type = "interval2") ~ Temp, runs), "both sides")
  expect_error(screendoe_analyze(Surv(hours, state) ~ Temp, runs), "cannot be worked out")
  expect_error(screendoe_analyze(hours ~ Temp, runs, dist = "weibull"), "lognormal")
  expect_error(screendoe_analyze(hours ~ ., runs), 'study = list("responses" = list("hours"', fixed = TRUE)
})

test_that("censored results give what survreg gives", {
  skip_if_not_installed("survival")
  runs <- transform(lives(), Block = factor(Block))
  low <- transform(runs, status = hours > 12, hours = pmax(hours, 12))
  cases <- list(
    list(survival::Surv(hours, status == "failed") ~ Block + Temp * Feed + Lot, runs),
    list(survival::Surv(hours, status, type = "left") ~ Block + Temp * Feed + Lot, low)
  )
  for (case in cases) {
    fit <- quietly(case[[1]], case[[2]])
    model <- do.call(survival::survreg, list(case[[1]], case[[2]], dist = "lognormal"))
    expect_like(fit, model, runs[1:3, 1:4])
    expect_equal(sigma(fit), model$scale, tolerance = 1e-6)
    expect_equal(expect_silent(anova(fit))$Deviance, anova(model)$Deviance, tolerance = 1e-6)
    expect_equal(expect_silent(model.matrix(fit)) %*% coef(as_lm(fit)), predict(model, type = "lp"), ignore_attr = TRUE)
    expect_equal(generics::augment(fit)$.fitted, predict(model, type = "lp"), tolerance = 1e-6, ignore_attr = TRUE)
    expect_equal(coef(suppressWarnings(update(fit, data = case[[2]][36:1, ]))), coef(fit))
  }
  expect_error(predict(fit, type = "quantile", p = 0.1), "median alone")
  expect_error(deviance(fit), "logLik")
  expect_error(hatvalues(fit), "no leverages")
})

test_that("a mixture of lives has an anova", {
  skip_if_not_installed("survival")
  set.seed(1)
  runs <- subset(expand.grid(Oil = 0:4 / 4, Wax = 0:4 / 4), Oil + Wax <= 1)
  runs <- transform(runs, Water = 1 - Oil - Wax, hours = pmin(exp(3 + Oil + rnorm(15, sd = 0.3)), 40))
  fit <- quietly(Surv(hours, hours < 40) ~ 0 + Oil * Wax + Water, runs)
  smaller <- suppressWarnings(update(fit, . ~ . - Oil:Wax))
  expect_equal(anova(fit)["Oil:Wax", "Deviance"], anova(smaller, fit)$Deviance[2], tolerance = 1e-6)
})

test_that("a likelihood with no maximum is warned of", {
  runs <- transform(settings()[1:2], y = 10 * (Feed == 3))
  fit <- quietly(cbind(y, 10 - y) ~ Temp * Feed, runs)
  expect_match(tryCatch(as_lm(fit), screendoe_warning = conditionMessage), "no maximum")
})

test_that("a rounded response has a survreg if its step is declared", {
  skip_if_not_installed("survival")
  runs <- settings()[1:3]
  runs$y <- round(5 + links(runs) + rnorm(36, sd = 0.5))
  fit <- quietly(y ~ Temp * Lot, runs, study = list(responses = list(y = list(step = 1))))
  model <- survival::survreg(survival::Surv(y - 0.5, y + 0.5, type = "interval2") ~ Temp * Lot, runs, dist = "gaussian")
  expect_like(fit, model, runs[1:3, ])
})

test_that("plain numbers that are 0 and 1, or coarse, keep every method of an lm", {
  runs <- settings()[1:3]
  results <- list(binomial = rbinom(36, 1, plogis(links(runs))), rounded = round(links(runs) + rnorm(36, sd = 0.25)))
  for (family in names(results)) {
    runs$y <- results[[family]]
    fit <- quietly(y ~ ., runs)
    expect_identical(fit$family, family)
    suppressWarnings({
      expect_s3_class(as_lm(fit), "lm")
      for (generic in c(sigma, deviance, AIC, hatvalues, rstandard, residuals, fitted, confint, model.matrix)) {
        expect_false(anyNA(generic(fit)))
      }
      expect_s3_class(anova(fit, update(fit, . ~ . + Temp:Feed)), "anova")
      expect_true("Pr(>F)" %in% names(anova(fit)))
      expect_true("Pr(>|t|)" %in% colnames(coef(summary(fit))))
      added <- generics::augment(fit, interval = "prediction", se_fit = TRUE)
      expect_true(all(c(".lower", ".se.fit", ".resid", ".hat", ".cooksd") %in% names(added)))
    })
  }
  expect_warning(as_lm(fit), "least squares", class = "screendoe_warning")
})

test_that("the keys of a formula join a study, and follow the analysis", {
  runs <- passes()
  study <- list(responses = list(grown = list(goal = list("max", 0.5, 0.9))), ignore = "rest")
  fit <- quietly(cbind(grown, rest) ~ Temp + Feed + Lot, runs, family = binomial, study = study)
  suppressWarnings({
    best <- screendoe_optimize(fit)
    expect_equal(best$settings$Temp, 30)
    expect_true(screendoe_confirm(fit, cbind(best$settings, grown = 26, rest = 4))$agrees)
    expect_false(screendoe_confirm(fit, cbind(best$settings, grown = 26, rest = 74))$agrees)
    more <- screendoe_augment(fit, runs = 3, seed = 1)
  })
  expect_identical(attr(more, "study")$responses$grown$trials, "trials")
})

test_that("every key of how results were recorded survives the trip", {
  runs <- lives()
  runs[c("L1", "L2", "L3")] <- 50 + exp(links(runs)) * matrix(rnorm(108), 36)
  runs <- transform(runs,
    status = as.numeric(status == "failed"), grown = rbinom(36, 6, 0.5), seal = sample(c("x", "z"), 36, TRUE),
    flaws = rpois(36, 4), grade = round(links(runs) + rnorm(36)), trace = c("ND", round(runif(35, 1, 9), 2))
  )
  responses <- list(
    hours = list(censored = c(status = 0)), grown = list(trials = 6), seal = list(success = "z"),
    flaws = list(family = "poisson", exposure = 2.5), grade = list(step = 1), trace = list(detection_limit = 1),
    Length = list(readings = c("L1", "L2", "L3")), Cost = list(formula = "20 + 2*Temp*Feed")
  )
  study <- screendoe_study(runs, factors = c("Temp", "Feed", "Lot"), study = list(responses = responses))
  expect_output(print(study), "trials = 6[ ,]")
  fits <- quietly(runs, study = study)
  families <- c("censored", "binomial", "binomial", "poisson", "rounded", "censored", "normal", "known")
  expect_identical(unname(vapply(fits[names(responses)], `[[`, "", "family")), families)
  for (fit in fits) expect_output(suppressWarnings(print(summary(fit))), "Final model")
  expect_equal(unname(predict(fits$Cost, runs[2, ], interval = "confidence")[1, ]), rep(60, 3))
  expect_error(as_lm(fits$Cost), "no model was fitted")
  expect_equal(fitted(fits$flaws), fitted(as_lm(fits$flaws)), tolerance = 1e-6)
  expect_equal(2.5 * predict(fits$flaws), fitted(fits$flaws), tolerance = 1e-6)
  expect_equal(mean(generics::augment(fits$flaws)$.resid), 0, tolerance = 1e-6)

  spread <- fits$Length$spread
  expect_output(print(spread), "SD of Length")
  expect_gt(diff(predict(spread, data.frame(Temp = c(10, 30), Feed = 1, Lot = "a"))), 0)
  attr(spread, "recipe")$key <- "as after a restart"
  expect_equal(suppressWarnings(screendoe_optimize(spread, "min"))$settings$Temp, 10)
  expect_error(update(spread, alpha = 0.1), "readings")
  by_argument <- quietly(runs[c(1:3, 7:9)], readings = c("L1", "L2", "L3"))
  expect_true("L3" %in% names(suppressWarnings(screendoe_augment(by_argument$spread, runs = 2, seed = 1))))

  simulated <- screendoe_simulate(runs, main = 1, study = study, response = "grown", reps = 5, seed = 1)
  expect_s3_class(simulated, "screendoe_simulation")
  simulated <- screendoe_simulate(runs[1:3], main = 1, trials = 20, baseline = 0.3, dispersion = 2, reps = 5)
  expect_s3_class(simulated, "screendoe_simulation")
})

test_that("a row stands for as many runs as its frequency says", {
  runs <- transform(lives(), units = 1 + (Temp == 20))
  fit <- quietly(Surv(hours, status == "failed") ~ Temp * Lot, runs, study = list(frequency = "units"))
  expect_equal(coef(fit), coef(quietly(formula(fit), runs[rep(1:36, runs$units), ])))
  expect_identical(names(fitted(fit))[1:4], c("1", "2", "2.1", "3"))
})
