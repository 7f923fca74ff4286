\name{as_lm}
\alias{as_lm}
\alias{anova.screendoe_analysis}
\alias{augment.screendoe_analysis}
\alias{deviance.screendoe_analysis}
\alias{df.residual.screendoe_analysis}
\alias{formula.screendoe_analysis}
\alias{sigma.screendoe_analysis}
\alias{update.screendoe_analysis}
\alias{vcov.screendoe_analysis}
\alias{coef.screendoe_analysis}
\alias{confint.screendoe_analysis}
\alias{fitted.screendoe_analysis}
\alias{nobs.screendoe_analysis}
\alias{predict.screendoe_analysis}
\alias{residuals.screendoe_analysis}
\alias{summary.screendoe_analysis}
\alias{tidy.screendoe_analysis}
\alias{glance.screendoe_analysis}
\title{Use an analysis}
\description{
\code{as_lm} gives the final model as a real \code{lm}, in coded units, which takes new data in real units.
Packages such as emmeans take it too. For passes and counts it is a \code{glm}, and for censored results a \code{survreg}.
The generics of an \code{lm} also work on the analysis itself: \code{coef}, \code{confint}, \code{vcov}, \code{sigma},
\code{df.residual}, \code{deviance}, \code{nobs}, \code{formula}, \code{fitted}, \code{residuals}, \code{anova}, \code{summary},
\code{logLik}, \code{model.matrix}, \code{hatvalues}, \code{rstandard}, \code{predict} and \code{update}. So do \code{tidy}, \code{glance} and \code{augment} from generics or broom.
}
\usage{
as_lm(fit)
\method{predict}{screendoe_analysis}(object, newdata = NULL,
  interval = c("none", "confidence", "prediction"), level = 0.95, ...,
  se.fit = FALSE, model = NULL, type = "response")
\method{update}{screendoe_analysis}(object, formula. = NULL, ...)
}
\arguments{
\item{fit, object}{The result of \code{\link{screendoe_analyze}}.}
\item{newdata}{Settings in real units. By default they are those of the runs. A row with \code{NA} in a column that the
model uses gives \code{NA}. Without the block or a covariate, predictions are for its average.}
\item{interval}{Whether to give an interval for the mean, or for one new run.}
\item{level}{The level of the interval.}
\item{se.fit}{Whether to give a list with standard errors, as \code{\link{predict.lm}} does.}
\item{model}{\code{"final"} or \code{"averaged"}; see below. By default it is \code{"final"} without an interval, and
\code{"averaged"} with one.}
\item{type}{\code{"link"} or \code{"lp"} gives predictions on the scale of the final model.}
\item{formula.}{A change to the formula. A new left side is analysed as the old one was. A new right side is your own
model, and nothing is selected.}
\item{\dots}{For \code{update}, new values of any argument of \code{\link{screendoe_analyze}}, such as \code{data} or
\code{alpha}.}
}
\section{Two predictions}{
An analysis can predict in two ways, and they give different numbers.

The \strong{final} model is the one that was selected. It is what \code{as_lm} and every other generic describe. Its
intervals and p-values take it as known, so they are too narrow and too small.

The \strong{averaged} predictor weighs all the models that the runs allow, and is what the conclusion and
\code{\link{screendoe_optimize}} use. Act on this one. If the formula gave your own model, the two are the same, but that
censored results get wider intervals than \code{survreg}'s.

So adding \code{interval} changes \code{fit} too, unless you name the \code{model}.
}
\section{Passes, counts and lives}{
For passes and counts the generics follow \code{glm}, with a quasi family if the runs show extra dispersion. But
\code{predict}, and \code{.fitted} and \code{.resid} from \code{augment}, are shares or counts by default. A count is
that in the exposure column of \code{newdata}, or else in one unit. \code{augment} takes \code{type.predict = "link"}.
\code{update} keeps the exposure. If that is not a column, new data for the \code{glm} must give it as \code{exposure}.

For censored results, and those whose \code{step} is declared, they follow \code{survreg} from the package survival.
\code{deviance}, \code{hatvalues} and \code{rstandard} are then errors.

\code{anova} has likelihood-ratio tests, and \code{confint}, \code{tidy} and \code{summary} have Wald's. If the likelihood
has no maximum, the analysis has penalised coefficients, and \code{as_lm} warns that its own differ.

Plain numbers that turn out to be coarsely rounded keep their \code{lm}. It warns that it is only least squares, and so do
\code{anova}, \code{logLik}, \code{deviance} and the measures of influence.
}
\details{
\code{coef}, \code{confint}, \code{vcov} and \code{tidy} have the same rows. A factor of three labels or more has a row for each,
which is its departure from the average of all. Those sum to zero, so \code{vcov} is then singular.

\code{anova} is sequential, as it is for an \code{lm}, and compares models if it is given several. \code{fit$anova} adjusts
each term for all the others, and has the lack of fit. \code{fit$equation} is the model in real units.

Under a transform, \code{predict} and \code{fitted} are on the response's own scale, and \code{se.fit} is by the delta method.
The \code{lm}, \code{residuals} and all that \code{augment} adds stay on the transformed scale, so that \code{.fitted} and
\code{.resid} add up as they do in broom. After a log, \code{tidy(fit, exponentiate = TRUE)} gives ratios. The averaged \code{se.fit} is half the width of a 68\%
interval. A run in no named block is taken to be in a new one, so its interval allows for that block's shift.

A split plot has no \code{lm}. Its \code{anova} tests each term against its own mix of the two errors.
}
\value{
\code{predict} gives a vector, or with an interval a matrix of \code{fit}, \code{lwr} and \code{upr}.
}
\examples{
factors <- list(Temp = c(150, 200), pH = c(5, 8), Time = c(1, 3), Stir = c(100, 300))
plan <- screendoe_dsd(factors, fake = 4, seed = 1)
set.seed(1) # The response is simulated.
plan$y <- 0.2 * plan$Temp - 4 * (plan$pH - 7)^2 + rnorm(nrow(plan))
fit <- screendoe_analyze(y ~ Temp + pH + Time + Stir, data = plan)
predict(fit, data.frame(Temp = 190, pH = 7), interval = "prediction")
predict(fit, data.frame(Temp = 190, pH = 7), se.fit = TRUE, model = "final")
anova(update(fit, . ~ . + Time), fit)
}
