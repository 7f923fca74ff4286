\name{screendoe_study}
\alias{screendoe_study}
\title{Declare an experiment once}
\description{
A study is all that is known of an experiment besides its table: ranges, levels, limits, the roles of the columns and the
goals. It is a nested list, or the path of a TOML file, and every function that takes data or factors takes it as
\code{study}. A run sheet carries its own as the attribute \code{"study"}.

\code{screendoe_study} says what screendoe takes any table for, as a study that you can correct.
}
\usage{
screendoe_study(data, ..., path = NULL, force = FALSE)
}
\arguments{
\item{data}{A data frame, or the path of a file.}
\item{\dots}{Arguments of the Python function \code{study}, such as \code{response}, \code{factors} and \code{block}.}
\item{path}{A file to write it to. Commands find \file{runs.study.toml} beside \file{runs.csv}.}
\item{force}{Whether to write where there is a file already. One that you wrote or edited is kept under another name.}
}
\details{
The parts are \code{factors}, \code{responses}, \code{constraints}, \code{forbidden}, \code{mixture}, \code{block},
\code{whole_plot}, \code{covariates}, \code{frequency} and \code{ignore}, and each is optional. A factor has a \code{range} or \code{levels},
and may have a \code{scale} and a \code{unit}. A response may have a \code{goal}, a \code{weight}, a \code{transform},
\code{bounds} and a \code{unit}. One that is not a plain number may have \code{family}, \code{trials}, \code{success},
\code{exposure}, \code{censored}, \code{detection_limit}, \code{step}, \code{readings} or a \code{formula}, as in
\code{list(censored = list(Status = "running"))}. Give \code{study = list()} to use none.
}
\value{
A nested list, which prints as TOML with a comment on each guess.
}
\examples{
study <- list(
  factors = list(Temp = list(range = c(150, 200)), pH = list(range = c(5, 8)), Passes = list(levels = 1:3)),
  constraints = "Temp + 10*pH <= 265",
  responses = list(Yield = list(goal = list("max", 60, 90)))
)
plan <- screendoe_design(study = study, runs = 14, criterion = "d", seed = 1)
set.seed(1) # The response is simulated.
plan$Yield <- 0.3 * plan$Temp + 2 * plan$pH + plan$Passes + rnorm(nrow(plan))
screendoe_optimize(screendoe_analyze(plan))$settings

screendoe_study(npk, response = "yield")
}
