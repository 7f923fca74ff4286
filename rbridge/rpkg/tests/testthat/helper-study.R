# A simulated study with awkward names, a factor of three labels, two blocks and a covariate.
study <- function() {
  set.seed(1)
  runs <- expand.grid(
    Temp = c(150, 175, 200), `Feed rate` = c(1, 3), Lot = c("b", "a", "c"), Day = 1:2,
    KEEP.OUT.ATTRS = FALSE
  )
  names(runs)[1] <- "Temp\u00e9rature"
  runs$Humidity <- round(stats::runif(36, 30, 60), 1)
  x <- (runs[[1]] - 175) / 25
  runs$y <- 50 + 5 * x - 6 * x^2 + 4 * x * (runs$Lot == "a") + 3 * runs[[2]] + 4 * as.integer(runs$Lot) +
    2 * runs$Day + 0.1 * runs$Humidity + stats::rnorm(36, sd = 0.5)
  runs[sample(36), ]
}

analysis <- function(runs = study(), ...) {
  suppressWarnings(screendoe_analyze(y ~ ., runs, block = "Day", covariates = "Humidity", ...))
}
