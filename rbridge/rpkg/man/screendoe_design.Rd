\name{screendoe_design}
\alias{screendoe_design}
\alias{screendoe_dsd}
\alias{screendoe_plackett_burman}
\alias{screendoe_fractional_factorial}
\alias{screendoe_full_factorial}
\alias{screendoe_central_composite}
\alias{screendoe_box_behnken}
\alias{screendoe_augment}
\alias{print.screendoe_plan}
\alias{summary.screendoe_plan}
\title{Plan an experiment}
\description{
\code{screendoe_design} finds the design that is expected to recover the most of typical effects.
\code{screendoe_augment} adds the next runs, to settle what is in doubt or, with \code{optimize}, to head for a goal. The others make the designs of their names; a DSD is a definitive screening design.
}
\usage{
screendoe_design(factors = NULL, runs = NULL, ...)
screendoe_dsd(factors = NULL, ...)
screendoe_plackett_burman(factors = NULL, ...)
screendoe_fractional_factorial(factors = NULL, ...)
screendoe_full_factorial(factors = NULL, ...)
screendoe_central_composite(factors = NULL, ...)
screendoe_box_behnken(factors = NULL, ...)
screendoe_augment(data, ...)
}
\arguments{
\item{factors}{A count, names, or a named list. There \code{c(150, 200)} is a range, while \code{list(150, 200)},
\code{c(1, 2, 5)} and \code{c("Pd", "Pt")} are levels. Leave it out if \code{study} gives them.}
\item{runs}{The number of runs.}
\item{data}{A data frame of the runs so far, the path of a file, or their analysis.}
\item{\dots}{Arguments of the Python function of the same name, such as \code{study}, \code{seed}, \code{response}, \code{blocks}, \code{centers},
\code{constraints}, \code{forbid}, \code{hard_to_change}, \code{whole_plots}, \code{criterion}, \code{terms}, \code{all_levels}, \code{replicates}, \code{fake}, \code{resolution}, \code{axial} and \code{candidates}.
\code{screendoe_design} also takes \code{pick}, a point of the front between ECI and rLOF.
\code{screendoe_augment} also takes \code{runs}, \code{optimize}, \code{ranges}, \code{fixed}, \code{so_far},
\code{pending}, \code{impossible}, \code{hard_to_change} and \code{whole_plots}.}
}
\value{
A randomised run sheet, as a data frame with an empty column for each response.
It prints with each factor's power and aliasing, and \code{summary} gives its whole evaluation.
Its attribute \code{"evaluation"} is a list of the design's criteria, which prints and plots.
Its attribute \code{"study"} takes the ranges, rules and goals along to the analysis; see \code{\link{screendoe_study}}.
}
\examples{
plan <- screendoe_design(6, runs = 17, seed = 1)
head(plan)
attr(plan, "evaluation")$recovery[[1]]$found

screendoe_box_behnken(list(Temp = c(150, 200), pH = c(5, 8), Time = c(1, 3)), seed = 1)
}
