\name{as_lm}
\alias{as_lm}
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
The usual generics work on the analysis itself, as do \code{tidy} and \code{glance} from generics or broom.
}
\usage{
as_lm(fit)
\method{predict}{screendoe_analysis}(object, newdata = NULL,
  interval = c("none", "confidence", "prediction"), level = 0.95, ...)
}
\arguments{
\item{fit, object}{The result of \code{\link{screendoe_analyze}}.}
\item{newdata}{Settings in real units. By default, the runs.}
\item{interval}{For the mean, or for one new run.}
\item{level}{Of the interval.}
\item{\dots}{Not used.}
}
\details{
The \code{lm}, \code{confint} and the p-values of \code{tidy} take the final model as known. Under a transform, \code{predict} and
\code{fitted} are on the response's own scale, but the \code{lm} and \code{residuals} are not. A split plot has no \code{lm}.
}
\value{
\code{predict} gives the final model's values. With an interval it gives a matrix of \code{fit}, \code{lwr} and \code{upr},
which average over all models and so allow for selection.
}
\examples{
factors <- list(Temp = c(150, 200), pH = c(5, 8), Time = c(1, 3), Stir = c(100, 300))
plan <- screendoe_dsd(factors, fake = 4, seed = 1)
set.seed(1) # The response is simulated.
plan$y <- 0.2 * plan$Temp - 4 * (plan$pH - 7)^2 + rnorm(nrow(plan))
fit <- screendoe_analyze(y ~ Temp + pH + Time + Stir, data = plan)
predict(fit, data.frame(Temp = 190, pH = 7), interval = "prediction")
anova(as_lm(fit))
}
