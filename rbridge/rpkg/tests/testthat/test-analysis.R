test_that("the lm is the final model", {
  runs <- study()
  fit <- analysis(runs)
  model <- as_lm(fit)
  expect_identical(class(model), "lm")
  expect_true(all(paste0("Temp\u00e9rature", c("^2", ":Lot")) %in% fit$second_order_terms))
  expect_equal(fitted(model), predict(fit, runs))
  expect_equal(residuals(model), residuals(fit))
  expect_equal(coef(model), coef(fit)[names(coef(model))])
  expect_equal(predict(model, runs[3, ]), predict(fit, runs[3, ]))
  expect_equal(confint(model, "Feed rate", 0.9), confint(fit, "Feed rate", 0.9))
  expect_equal(coef(summary(model))["Humidity", ], coef(summary(fit))["Humidity", ])
  expect_equal(broom::glance(fit)$sigma, summary(model)$sigma)
  expect_equal(fitted(update(model, . ~ .)), fitted(model))
})

test_that("a term without its parents keeps its own columns", {
  runs <- transform(study(), Line = factor(Day + 2 * (Humidity > 45)), check.names = FALSE)
  fit <- suppressWarnings(screendoe_analyze(log(y) ~ Line + Lot:Line, runs[c("Lot", "Line", "y")]))
  expect_equal(exp(fitted(as_lm(fit))), fitted(fit))
  expect_equal(coef(as_lm(fit)), coef(fit)[names(coef(as_lm(fit)))])
})

test_that("a mixture is in Scheffe's form", {
  runs <- subset(expand.grid(Oil = 0:4 * 25, Wax = 0:4 * 25), Oil + Wax <= 100)
  runs <- transform(runs, Water = 100 - Oil - Wax, y = Oil / 10 + Oil * Wax / 500 + sin(seq_along(Oil)))
  fit <- suppressWarnings(screendoe_analyze(y ~ 0 + Oil * Wax + Water, runs))
  expected <- lm(y ~ 0 + Oil * Wax + Water, cbind(runs[1:3] / 100, y = runs$y))
  expect_equal(coef(fit), coef(expected))
  expect_equal(coef(as_lm(fit)), coef(expected))
})

test_that("tibbles, NA and single rows survive", {
  runs <- tibble::as_tibble(study())
  runs$y[4] <- NA
  fit <- analysis(runs)
  expect_equal(nobs(fit), 35)
  expect_equal(fitted(as_lm(fit)), predict(fit, runs)[-4])
  expect_named(fit$level_means$Lot, c("b", "a", "c"))
  expect_length(predict(fit, runs[0, ]), 0)
  wide <- predict(fit, runs[1, ], interval = "prediction")
  expect_identical(dimnames(wide), list("1", c("fit", "lwr", "upr")))
  expect_lt(wide[, "lwr"], predict(fit, runs[1, ], interval = "confidence")[, "lwr"])
})

test_that("a formula gives the arguments", {
  runs <- study()
  own <- suppressWarnings(screendoe_analyze(y ~ `Feed rate` * Lot + Humidity, data = runs, covariates = "Humidity"))
  expect_equal(fitted(own), fitted(lm(y ~ `Feed rate` * Lot + Humidity, runs)))
  expect_identical(left_side(quote(1 / y)), list(response = "y", transform = "inverse"))
  expect_identical(formula_arguments(y ~ . - A), list(ignore = "A"))
  expect_identical(formula_arguments(y ~ factor(A) + I(B^2))[2:3], list(categorical = "A", terms = c("A", "B^2")))
  for (wrong in c(y ~ log(A), y + 1 ~ A, ~A, y ~ A:B:C:D, y ~ 1)) {
    expect_error(screendoe_analyze(wrong, runs), "formula|Make a column|A term is", class = "screendoe_error")
  }
  expect_error(suppressWarnings(screendoe_analyze(y ~ Lot - 1, runs)), "Only a mixture")
})

test_that("conditions carry our message and no traceback", {
  runs <- study()
  expect_error(screendoe_analyze(runs, "Yield"), "^There is no column 'Yield'[^\n]*$", class = "screendoe_error")
  expect_error(screendoe_analyze(runs, alhpa = 0.1), "Did you mean 'alpha'")
  far <- replace(runs[1, ], 1, 400)
  expect_warning(predict(analysis(), far), "outside", class = "screendoe_warning")
})

test_that("a stored result works in a new session, unless its file has changed", {
  forgotten <- function(fit) structure(fit, recipe = replace(attr(fit, "recipe"), "key", "lost"))
  fit <- analysis()
  expect_equal(predict(forgotten(unserialize(serialize(fit, NULL)))), predict(fit))
  path <- tempfile(fileext = ".rds")
  saveRDS(study(), path)
  fit <- analysis(path)
  saveRDS(study()[-1, ], path)
  expect_error(predict(forgotten(fit)), "has changed")
})

test_that("tables and plots", {
  fit <- analysis()
  expect_identical(generics::tidy(fit)$verdict[generics::tidy(fit)$term == "Lot[a]"], "found")
  expect_output(print(summary(fit)), "Found: y depends on")
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_identical(plot(fit), fit)
  expect_error(plot(fit, "nothing"), "residuals")
})

test_that("the same runs in another order leave the first analysis as it was", {
  runs <- study()
  first <- analysis(runs)
  before <- list(fitted(first), residuals(first), fitted(as_lm(first)))
  second <- analysis(runs[36:1, ])
  expect_equal(list(fitted(first), residuals(first), fitted(as_lm(first))), before)
  expect_equal(residuals(second), rev(residuals(first)))
})

test_that("a named vector gives its values", {
  runs <- study()
  worst <- which(stats::setNames(runs$y, row.names(runs)) == max(runs$y))
  fit <- analysis(runs, exclude = worst, alpha = c(level = 0.1))
  expect_identical(names(residuals(fit)), row.names(runs)[-worst])
})
