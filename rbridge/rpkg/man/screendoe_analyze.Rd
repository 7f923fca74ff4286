\name{screendoe_analyze}
\alias{screendoe_analyze}
\title{Analyse an experiment}
\description{
Tests the main effects against an error that no selection has touched, then searches all subsets of the second-order
terms. Model averaging says of each term whether it is found, aliased, possible or not seen.
}
\usage{
screendoe_analyze(data, response = NULL, ..., formula = NULL, family = NULL)
}
\arguments{
\item{data}{A data frame or a path. Text and factors are categorical. Runs whose response is \code{NA} are left out.}
\item{response}{The name of a column, or several. The default is the responses of the study, or else \code{y}.}
\item{\dots}{Arguments of the Python function \code{analyze}, such as \code{study}, \code{alpha}, \code{method}, \code{heredity}, \code{factors}, \code{block},
\code{covariates}, \code{whole_plot}, \code{exclude} and \code{impossible}.}
\item{formula}{The response and the factors. It may also come first, as in \code{lm}.}
\item{family}{\code{binomial}, \code{poisson} or \code{gaussian}, or its name. By default the study or the results say.
A quasi family is used only if the runs show extra dispersion.}
}
\details{
\code{y ~ A + B + C} names the factors, and their interactions and quadratics are candidates. \code{y ~ .} works out the
factors from the data. A formula with \code{A:B} or \code{I(A^2)} in it is your own model, and nothing is selected.
\code{factor(A)} makes numbers labels. The left side may be \code{log(y)}, \code{sqrt(y)}, \code{1/y} or \code{cbind(y, z)}.

A variable that is called Block or the like, or that the study gives another role, is not a factor. Your own model may
use \code{(.)^2}, and rsm's \code{FO}, \code{TWI}, \code{PQ} and \code{SO}. That of a mixture may start with \code{0 +}.

The \code{coded.data} of rsm is decoded, so that answers are in real units under the real names. A design from FrF2 or
DoE.base brings its factors, block, whole plots and responses. Its numeric levels are a range, except that the default
levels 1, 2, 3 are labels.

Logical values, dates and times are labels, and a \code{difftime} is a number with its unit. Each comes back in its own
class. Only \code{NA} is missing in a factor: the text \code{"NA"} is a label.
}
\section{Passes, counts and lives}{
Type these as for \code{glm} or \code{survreg}. They become keys of the study, and join any that is given.

\code{cbind(passes, fails)} with \code{family = binomial} gives successes among trials, and so does \code{cbind(y, n - y)}.
Without a family, \code{cbind(y, z)} is two responses, unless they are whole numbers whose names or constant sum show them
to be passes and fails. A message says which was taken. In a logical response \code{TRUE} is the success, and in a factor
of two levels it is the second, unless the study names its \code{success}.

Counts take \code{family = poisson}, and any exposure as \code{offset(log(Area))} in the formula.

\code{Surv(time, event)}, \code{Surv(time, status == "failed")} and \code{Surv(y, event, type = "left")} give censored
results, without the package survival. They are lognormal, or normal under \code{transform = "none"}.
}
\value{
A list with the keys of the Python result, or a list of those for several responses. \code{main_effects},
\code{final_model}, \code{anova} and \code{best_models} are data frames. Where runs have several readings, \code{spread} is
the analysis of their standard deviation. See \code{\link{as_lm}} for its methods.
}
\examples{
factors <- list(Temp = c(150, 200), pH = c(5, 8), Time = c(1, 3), Stir = c(100, 300))
plan <- screendoe_dsd(factors, fake = 4, seed = 1)
set.seed(1) # The response is simulated.
plan$y <- 0.2 * plan$Temp - 4 * (plan$pH - 7)^2 + rnorm(nrow(plan))
fit <- screendoe_analyze(y ~ Temp + pH + Time + Stir, data = plan)
summary(fit)

own <- screendoe_analyze(y ~ Temp + pH + I(pH^2), data = plan)
coef(own)

plan$grown <- rbinom(nrow(plan), 30, plogis((plan$Temp - 175) / 25))
coef(screendoe_analyze(cbind(grown, 30 - grown) ~ Temp + pH + Time + Stir, data = plan))
}
