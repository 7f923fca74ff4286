test_that("logicals, dates, durations and a level called NA survive from the plan to the confirmation", {
  factors <- list(
    Stir = c(FALSE, TRUE), Batch = as.Date(c("2026-01-05", "2026-02-09")), Region = c("EU", "NA", "JP"),
    Soak = as.difftime(c(10, 30), units = "mins")
  )
  run <- function(sheet) {
    sheet$y <- with(sheet, 5 * Stir + 4 * (Batch > min(factors$Batch)) + 6 * (Region == "NA") + as.numeric(Soak) / 2)
    replace(sheet, "y", sheet$y + rnorm(nrow(sheet), sd = 0.2))
  }
  kinds <- function(table) lapply(table[names(factors)], class)
  set.seed(1)
  plan <- run(suppressWarnings(screendoe_design(factors, 24, criterion = "bayes-d", seed = 1)))
  expect_identical(kinds(plan), lapply(factors, class))
  expect_output(print(plan), "Power")

  for (runs in list(plan, data.frame(as.list(plan)))) {
    fit <- suppressWarnings(screendoe_analyze(y ~ Stir + Batch + Region + Soak, runs))
    best <- suppressWarnings(screendoe_optimize(fit, "max"))
    expect_equal(as.list(best$settings), lapply(factors, `[`, 2))
    expect_match(best$conclusion, "Stir = TRUE.*Soak = 30 min")
  }
  expect_identical(kinds(best$run_sheet), kinds(plan))
  expect_true(suppressWarnings(screendoe_confirm(fit, run(best$run_sheet)))$agrees)

  in_hours <- replace(best$settings, "Soak", list(as.difftime(0.5, units = "hours")))
  expect_equal(predict(fit, in_hours), predict(fit, best$settings))
  expect_equal(predict(as_lm(fit), in_hours), predict(fit, best$settings))
  held <- list(Stir = FALSE, Batch = factors$Batch[1], Soak = as.difftime(0.25, units = "hours"))
  expect_equal(suppressWarnings(screendoe_optimize(fit, "max", fixed = held))$settings$Soak, factors$Soak[1] + 5)
  expect_identical(kinds(suppressWarnings(screendoe_augment(fit, runs = 3, seed = 1))), kinds(plan))
})

test_that("a condition holds its advice as fields, in R's spelling", {
  error <- tryCatch(screendoe_design(6, runs = 5), error = identity)
  expect_match(error$message, paste0("`runs = ", error$options$runs, "`"), fixed = TRUE)
  plan <- suppressWarnings(screendoe_dsd(6, centers = 2, seed = 1))
  plan$y <- 9 * plan$A + sin(plan$Run)
  caught <- tryCatch(screendoe_analyze(plan), warning = identity)
  expect_identical(caught$options, list(alpha = 0.1))
  expect_match(caught$message, "`alpha = 0.1`, or add runs with `screendoe_augment()`", fixed = TRUE)
})
