\name{screendoe_evaluate}
\alias{screendoe_evaluate}
\alias{screendoe_simulate}
\title{Judge a design before running it}
\description{
\code{screendoe_evaluate} gives a design's error degrees of freedom, power, aliasing and efficiencies.
With \code{terms}, it judges the design for the main effects and those terms: see \code{term_power}, \code{for_terms},
\code{subspace_angle}, \code{max_prediction_difference} and \code{expected_prediction_difference} in the result.
\code{screendoe_simulate} gives how often an analysis of it would find the right model.
}
\usage{
screendoe_evaluate(data, ...)
screendoe_simulate(data, ...)
}
\arguments{
\item{data}{A data frame or a path, or a list of them to compare.}
\item{\dots}{Arguments of the Python function of the same name, such as \code{factors}, \code{model} and \code{alpha}. To simulate,
give \code{typical = TRUE}, or the numbers of active effects as \code{main}, \code{interactions} and \code{quadratics}; and \code{reps}.}
}
\value{
A list with the keys of the Python result. \code{as.data.frame} gives a row for each design and method.
}
\examples{
plans <- list(small = screendoe_dsd(6, seed = 1), large = screendoe_dsd(6, fake = 2, seed = 1))
screendoe_evaluate(plans$large)$error_df
rates <- screendoe_simulate(plans, typical = TRUE, reps = 100, seed = 1)
as.data.frame(rates)[c("design", "runs", "f1")]
}
