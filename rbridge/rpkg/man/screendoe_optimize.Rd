\name{screendoe_optimize}
\alias{screendoe_optimize}
\alias{screendoe_confirm}
\title{Find and confirm the best settings}
\description{
\code{screendoe_optimize} finds the settings of highest desirability, and plans confirmation runs.
\code{screendoe_confirm} says whether their results meet the goals, and agree with the prediction.
}
\usage{
screendoe_optimize(fits, goals = NULL, ...)
screendoe_confirm(fits, new_runs, goals = NULL, ...)
}
\arguments{
\item{fits}{An analysis, or a list of them.}
\item{goals}{A list by response of \code{"max"}, \code{"min"}, \code{list("max", low, high)}, \code{list("min", low, high)} or
\code{list("target", low, value, high)}. The default is the goals of the study.}
\item{new_runs}{A data frame or a path, with settings and results.}
\item{\dots}{Arguments of the Python function of the same name: \code{level}, and to optimise also \code{fixed}, \code{constraints},
\code{widen}, \code{candidates}, \code{weights} and \code{runs}.}
}
\value{
A list with the keys of the Python result. An optimum has the data frames \code{settings}, \code{predictions} and
\code{run_sheet}, and the \code{windows} within which the goals still hold. A confirmation has \code{meets_goals}, \code{agrees}, and the data frame \code{checks}.
}
\examples{
factors <- list(Temp = c(150, 200), pH = c(5, 8), Time = c(1, 3), Stir = c(100, 300))
plan <- screendoe_dsd(factors, fake = 4, seed = 1)
set.seed(1) # The response is simulated.
plan$y <- 0.2 * plan$Temp - 4 * (plan$pH - 7)^2 + rnorm(nrow(plan))
fit <- screendoe_analyze(y ~ Temp + pH + Time + Stir, data = plan)
best <- screendoe_optimize(fit, list(y = "max"), fixed = list(Time = 2))
best$settings

runs <- best$run_sheet
runs$y <- 0.2 * runs$Temp - 4 * (runs$pH - 7)^2 + rnorm(nrow(runs))
screendoe_confirm(fit, runs)$agrees
}
