test_that("a block in a formula is a block", {
  fit <- suppressWarnings(screendoe_analyze(yield ~ block + N + P + K, npk))
  expect_identical(list(fit$block, fit$factors), list("block", c("N", "P", "K")))
  expect_named(suppressWarnings(screendoe_optimize(fit, "max"))$settings, c("N", "P", "K"))
})

test_that("a dot stands for the factors in a model of one's own", {
  fit <- suppressWarnings(screendoe_analyze(yield ~ (.)^2, npk))
  expect_equal(fitted(fit), fitted(lm(yield ~ block + (N + P + K)^2, npk)))
})

test_that("rsm's coded data and formulas are answered in real units", {
  skip_if_not_installed("rsm")
  library(rsm)
  coded <- coded.data(ChemReact, x1 ~ (Time - 85) / 5, x2 ~ (Temp - 175) / 5)
  theirs <- rsm(Yield ~ Block + SO(x1, x2), coded)
  fit <- screendoe_analyze(Yield ~ Block + SO(x1, x2), coded)
  expect_equal(fitted(fit), fitted(theirs))
  expect_equal(unname(coef(fit)[c("Time", "Temp", "Time:Temp", "Time^2", "Temp^2")]), unname(coef(theirs)[-(1:2)]))
  expect_equal(fit$anova$f[fit$anova$source == "Lack of fit"], loftest(theirs)["Lack of fit", "F value"])
  best <- screendoe_optimize(fit, "max")
  expect_equal(unlist(best$settings), code2val(xs(theirs), codings(coded)), tolerance = 1e-4)
  expect_equal(formula(update(fit, . ~ . - TWI(x1, x2) - I(x1^2))), Yield ~ Block + Time + Temp + I(Temp^2),
    ignore_attr = TRUE
  )
  expect_equal(screendoe_optimize(fit, "max", fixed = list(x1 = 1))$settings$Time, 90)
  new <- data.frame(x1 = 0.5, x2 = -1, Block = "B2")
  expect_equal(predict(fit, new), predict(theirs, new))

  formula <- ave ~ block + FO(x1, x2, x3, x4) + TWI(formula = ~ x1 * (x2 + x3)) + PQ(x1, x3)
  expect_equal(fitted(suppressWarnings(screendoe_analyze(formula, heli))), fitted(rsm(formula, heli)))
  expect_identical(suppressWarnings(screendoe_analyze(heli, "ave"))$factors, c("A", "R", "W", "L"))
  plan <- ccd(2, n0 = 2, coding = list(x1 ~ (Heat - 85) / 5, x2 ~ (Flow - 2) / 0.5))
  expect_equal(suppressWarnings(screendoe_evaluate(plan))[c("factors", "blocks")], list(c("Heat", "Flow"), 2),
    ignore_attr = TRUE
  )
  expect_identical(screendoe_evaluate(bbd(3, n0 = 3))$factors, c("x1", "x2", "x3"))
})

# FrF2 and DoE.base are in neither Debian nor conda-forge, so this gives a design their documented form.
as_design <- function(runs, ...) structure(runs, design.info = list(...), class = c("design", "data.frame"))

test_that("the design information of FrF2 and DoE.base becomes a study", {
  levels <- list(Temp = c(150, 200), Lot = 1:3, Gas = c("Ar", "N2"))
  runs <- expand.grid(c(lapply(levels, factor), list(Shift = factor(1:2))))
  set.seed(1)
  runs$Gain <- 4 * as.integer(runs$Temp) + 3 * (runs$Lot == 2) + rnorm(24, sd = 0.3)
  design <- as_design(runs, factor.names = levels, block.name = "Shift", response.names = "Gain")
  fit <- suppressWarnings(screendoe_analyze(design))
  expect_identical(list(fit$block, fit$response), list("Shift", "Gain"))
  best <- suppressWarnings(screendoe_optimize(fit, "max"))
  expect_equal(best$settings[1:2], data.frame(Temp = 200, Lot = "2"))

  runs <- expand.grid(B = factor(c(-1, 1)), C = factor(c(-1, 1)), A = factor(c(-1, 1, 1, -1, 1, -1)))[c(3, 1, 2)]
  runs$y <- rnorm(24) + rep(rnorm(6, sd = 3), each = 4)
  info <- list(factor.names = lapply(runs[1:3], function(x) c(-1, 1)), nfac.WP = 1, plotsize = 4)
  fit <- suppressWarnings(screendoe_analyze(do.call(as_design, c(list(runs), info))))
  expect_equal(list(fit$whole_plots, fit$whole_plot_factors), list(6, "A"))
  sorted <- do.call(as_design, c(list(runs[order(runs$B), ]), info))
  expect_error(screendoe_analyze(sorted), "order of their whole plots")
})

test_that("dummy columns are no factors, and what is not quantitative is a label", {
  runs <- expand.grid(Lot = factor(c(10, 20, 40)), Temp = factor(c(150, 200)), e1 = factor(c(-1, 1)))
  runs$y <- c(3, 9, 4, 5, 11, 6, 3.2, 9.3, 3.9, 5.1, 10.8, 6.2)
  levels <- list(Lot = c(10, 20, 40), Temp = c(150, 200), e1 = c(-1, 1))
  design <- as_design(runs, factor.names = levels, ndummies = 1, quantitative = c(Lot = FALSE, Temp = TRUE, e1 = NA))
  fit <- suppressWarnings(screendoe_analyze(design))
  expect_identical(fit$factors, c("Lot", "Temp"))
  expect_equal(suppressWarnings(screendoe_optimize(fit, "max"))$settings, data.frame(Lot = "20", Temp = 200))
})

test_that("repeated measurements are averaged, unless the user says otherwise", {
  runs <- expand.grid(A = factor(c(-1, 1)), B = factor(c(-1, 1)), C = factor(c(-1, 1)))[rep(1:8, each = 2), ]
  set.seed(1)
  runs$y <- rnorm(16)
  design <- as_design(runs, factor.names = lapply(runs[1:3], levels), replications = 2, repeat.only = TRUE)
  fit <- suppressWarnings(screendoe_analyze(design))
  expect_equal(nobs(fit), 8)
  expect_equal(nobs(suppressWarnings(screendoe_analyze(design, average = FALSE))), 16)
  expect_equal(nobs(suppressWarnings(update(fit, average = FALSE))), 16)
})

test_that("a sorted split plot has the plots of its run order", {
  runs <- expand.grid(B = factor(c(-1, 1)), C = factor(c(-1, 1)), A = factor(c(-1, 1, -1, 1)))[c(3, 1, 2)]
  order <- data.frame(run.no = 1:16, run.no.std.rp = paste(1:8, rep(1:2, each = 4), 1:4, rep(1:2, each = 8), sep = "."))
  rows <- order(runs$A, runs$B)
  design <- as_design(runs[rows, ], factor.names = lapply(runs, levels), nfac.WP = 1, plotsize = 4, replications = 2)
  for (own in list(order, order[rows, ])) {
    expect_equal(in_real_units(structure(design, run.order = own))$WholePlot, rep(1:4, each = 4)[rows])
  }
})

test_that("results that are bound to a plan lose its study, and the answers say so", {
  plan <- screendoe_design(list(A = c(0, 1), B = c(0, 1)), 12, constraints = "A + B <= 1.5", seed = 1, effort = 0.02)
  bound <- cbind(plan[c("A", "B")], y = plan$A + plan$B + sin(1:12) / 50)
  best <- function(...) suppressWarnings(screendoe_optimize(screendoe_analyze(bound, ...), "max"))
  expect_match(best()$conclusion, 'No study was used.*`study = attr\\(plan, "study"\\)`')
  expect_output(print(suppressWarnings(screendoe_augment(bound, runs = 2, seed = 1))), "No study was\\s+used")
  kept <- best(study = attr(plan, "study"))
  expect_match(kept$conclusion, "The study used is the one given.")
  expect_equal(sum(kept$settings), 1.5)
})
