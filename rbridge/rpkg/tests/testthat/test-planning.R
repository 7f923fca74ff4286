ranges <- list(Temp = c(150, 200), pH = c(5, 8), Time = c(1, 3))

test_that("two numbers are a range in every function", {
  for (make in c(screendoe_dsd, screendoe_central_composite, screendoe_box_behnken)) {
    expect_setequal(suppressWarnings(make(ranges, seed = 1))$Temp, c(150, 175, 200))
  }
  plan <- screendoe_box_behnken(ranges, seed = 1)
  plan$y <- plan$Temp + sin(plan$Run)
  wider <- replace(ranges, "Temp", list(c(125, 225)))
  fit <- suppressWarnings(screendoe_analyze(y ~ Temp + pH + Time, plan, factors = wider))
  expect_equal(coef(fit)[["Temp"]], 50, tolerance = 0.05)
  errors <- lapply(list(ranges, wider), function(own) screendoe_evaluate(plan, factors = own)$standard_errors$Temp)
  expect_equal(errors[[2]], 2 * errors[[1]])
})

test_that("labels come back as they were given", {
  factors <- list(Stir = list(1, 3), Lot = factor(c("z", "a"), c("z", "a")), Supplier = 1:3)
  plan <- suppressWarnings(screendoe_design(factors, 12, categorical = "Supplier", criterion = "d", seed = 1))
  expect_error(screendoe_design(unname(factors), 12), "Name each factor")
  expect_s3_class(plan, "data.frame")
  expect_identical(lapply(plan[3:4], levels), list(Lot = c("z", "a"), Supplier = c("1", "2", "3")))
  expect_setequal(plan$Stir, c(1, 3))
  expect_identical(plan$y, rep(NA_real_, 12))
  more <- suppressWarnings(screendoe_augment(plan, runs = 4, seed = 1))
  expect_equal(more[1:12, names(factors)], plan[names(factors)], ignore_attr = c("evaluation", "study"))
})

test_that("a study goes from a plan to a confirmed optimum", {
  run <- function(sheet) {
    transform(sheet, y = Temp / 5 - 4 * (pH - 7)^2 + rnorm(nrow(sheet), sd = 0.3), Cost = 2 * Time + sin(Run) / 9)
  }
  set.seed(1)
  plan <- screendoe_central_composite(ranges, seed = 1)
  fits <- screendoe_analyze(cbind(y, Cost) ~ Temp + pH + Time, run(plan))
  best <- screendoe_optimize(fits, list(y = "max", Cost = c("min", 2, 5)), fixed = c(Temp = 190))
  expect_equal(best$settings, data.frame(Temp = 190, pH = 7, Time = 1), tolerance = 0.05)
  expect_true(screendoe_confirm(fits, run(best$run_sheet))$agrees)
  expect_false(screendoe_confirm(fits$y, cbind(best$settings, y = 0))$checks$agrees)

  path <- screendoe_report(plan, tempfile(fileext = ".html"))
  expect_match(readLines(path), "central composite", all = FALSE)
  expect_error(screendoe_report(best, path), "exists")
})

test_that("designs are compared in a data frame", {
  plans <- list(small = screendoe_dsd(4, 2, seed = 1), large = screendoe_dsd(4, 4, seed = 1))
  expect_identical(as.data.frame(screendoe_evaluate(plans))$runs, c(13L, 17L))
  rates <- as.data.frame(screendoe_simulate(plans, effects = c(A = 9), reps = 20, seed = 1))
  expect_equal(rates[c("design", "tpr_factors")], data.frame(design = names(plans), tpr_factors = 1))
})

test_that("an evaluation for named terms has their power and the criteria of discrimination", {
  half <- suppressWarnings(screendoe_fractional_factorial(4, 8, seed = 1))
  plans <- list(half = half, full = screendoe_full_factorial(4, seed = 1))
  found <- screendoe_evaluate(plans$full, terms = c("A:B", "C:D"), rlof_size = 1)
  expect_equal(found$term_power[["A:B"]], pf(qf(0.95, 1, 9), 1, 9, ncp = 16, lower.tail = FALSE), tolerance = 1e-6)
  expect_equal(found$for_terms$error_df, 9)
  both <- as.data.frame(suppressWarnings(screendoe_evaluate(plans, terms = c("A:B", "C:D"), rlof_size = 1)))
  expect_equal(both$subspace_angle, c(0, pi / 2))
  expect_equal(both$max_prediction_difference, c(0, 1))
  expect_equal(both$expected_prediction_difference, c(0, 2 / 16))
})

test_that("setting up says what is wrong", {
  expect_message(screendoe_setup(), "is ready")
  expect_error(screendoe_setup(tempdir()), "pyproject.toml")
  expect_error(recent_python("no-such-python"), "3.11")
})

test_that("a study travels with the data frame, from the plan to the confirmation", {
  study <- list(
    factors = list(
      Temp = list(range = c(150, 200)), Dose = list(range = c(0.1, 10), scale = "log"), Passes = list(levels = 1:3),
      Resin = list(levels = c("a", "b"))
    ),
    constraints = "Temp + 5*Dose <= 210", forbidden = list(list(Resin = "b", Passes = 3)),
    responses = list(Yield = list(goal = list("max", 30, "")))
  )
  run <- function(sheet) {
    sheet$Yield <- with(sheet, Temp / 5 + 2 * log(Dose) + Passes + 3 * (Resin == "b") + rnorm(nrow(sheet), sd = 0.2))
    sheet
  }
  set.seed(1)
  plan <- run(suppressWarnings(screendoe_design(study = study, runs = 20, criterion = "bayes-d", seed = 1)))
  fit <- suppressWarnings(screendoe_analyze(Yield ~ ., plan))
  expect_equal(coef(as_lm(fit)), coef(fit))
  best <- suppressWarnings(screendoe_optimize(fit))
  expect_equal(with(best$settings, Temp + 5 * Dose), 210)
  expect_identical(with(best$settings, paste(Resin, Passes)), "b 2")
  expect_true(suppressWarnings(screendoe_confirm(fit, run(best$run_sheet)))$meets_goals)
  expect_false(suppressWarnings(screendoe_confirm(fit, run(best$run_sheet), list(Yield = c("max", 99))))$meets_goals)
  expect_null(suppressWarnings(screendoe_analyze(plan, "Yield", study = list()))$columns$study)
})

test_that("any table has a study that can be edited and given back", {
  found <- screendoe_study(npk, response = "yield")
  expect_output(print(found), "Guessed")
  found$responses$yield$transform <- "log"
  expect_identical(suppressWarnings(screendoe_analyze(npk, study = found))$transform, "log")
})

test_that("the next runs head for a goal within a new range", {
  set.seed(1)
  plan <- screendoe_box_behnken(ranges, seed = 1)
  plan$y <- plan$Temp / 5 + rnorm(nrow(plan), sd = 0.3)
  more <- screendoe_augment(
    plan, runs = 3, optimize = list(y = "max"), ranges = list(Temp = c(200, 230)), fixed = c(pH = 6), seed = 1
  )
  new <- more[is.na(more$y), ]
  expect_true(nrow(new) == 3 && all(new$pH == 6 & new$Temp >= 200) && max(new$Temp) == 230)
  expect_true(attr(more, "evaluation")$worthwhile)
})

test_that("a design prints its power and aliasing, until it is changed", {
  plan <- screendoe_dsd(ranges, fake = 3, seed = 1)
  power <- sprintf("%.2f", attr(plan, "evaluation")$power$Temp)
  expect_output(print(plan), paste0("Power +", power, ".*Aliasing +0"))
  expect_false(any(grepl("Power", capture.output(print(plan[1:3, ])))))
  expect_output(print(summary(plan)), "80% chance of")
  expect_equal(suppressWarnings(summary(plan[-1, ]))$runs, nrow(plan) - 1)
  expect_s3_class(summary(plan[c("Temp", "pH")]), "table")
})

test_that("several responses print, report and profile together, in R's words", {
  set.seed(1)
  plan <- screendoe_dsd(ranges, fake = 3, response = c("y", "z"), seed = 1)
  plan[c("y", "z")] <- list(plan$Temp / 5 + rnorm(13), 3 * plan$pH + rnorm(13))
  fits <- suppressWarnings(screendoe_analyze(plan))
  expect_output(print(fits), "Analysis of y and z.*print\\(x, all = TRUE\\)")
  expect_output(print(fits$y, all = TRUE), "analysis of variance")
  best <- suppressWarnings(screendoe_optimize(fits, list(y = "max", z = "min")))
  expect_match(best$next_command, "^screendoe_augment\\(")
  more <- suppressWarnings(eval(str2lang(best$next_command), list(table = plan)))
  expect_gt(max(more$Temp), 200)
  page <- readLines(screendoe_report(list(fits, best), tempfile(fileext = ".html"), title = "Trial 4"))
  for (words in c("<h1>Trial 4", "Recommended setting", "library(screendoe)")) {
    expect_match(page, words, fixed = TRUE, all = FALSE)
  }
  expect_false(any(grepl("sd\\.(analyze|optimize)| --[a-z]{3}", grep("^<p", page, value = TRUE))))
  expect_gt(file.size(screendoe_report(fits, tempfile(fileext = ".docx"))), 1e4)
  expect_match(screendoe_profiler(best)$html, "^<iframe")
})
