\name{screendoe_report}
\alias{screendoe_report}
\alias{plot.screendoe_result}
\alias{print.screendoe_result}
\alias{as.data.frame.screendoe_result}
\title{Write a report, or draw a plot}
\description{
A report is one self-contained page, or Markdown. That of an analysis or an optimum has a profiler.
}
\usage{
screendoe_report(x, path, force = FALSE)
\method{plot}{screendoe_result}(x, which = NULL, ..., factors = NULL)
}
\arguments{
\item{x}{A result. \code{screendoe_report} also takes a run sheet.}
\item{path}{Ending in \code{.html} or \code{.md}.}
\item{force}{Whether to overwrite a file.}
\item{which}{For an analysis \code{"effects"}, \code{"profiles"}, \code{"contour"}, \code{"inclusion"}, \code{"models"}, \code{"levels"},
\code{"residuals"} or \code{"half_normal"}. For a design \code{"power"}, \code{"runs"} or \code{"correlations"}.}
\item{\dots}{For the contours of an analysis, \code{at}: a list of the other factors' settings.}
\item{factors}{The two factors of a contour plot.}
}
\value{
The path, or \code{x}, invisibly.
}
\examples{
factors <- list(Temp = c(150, 200), pH = c(5, 8), Time = c(1, 3), Stir = c(100, 300))
plan <- screendoe_dsd(factors, fake = 4, seed = 1)
set.seed(1) # The response is simulated.
plan$y <- 0.2 * plan$Temp - 4 * (plan$pH - 7)^2 + rnorm(nrow(plan))
fit <- screendoe_analyze(y ~ Temp + pH + Time + Stir, data = plan)
plot(fit, "profiles")
screendoe_report(fit, tempfile(fileext = ".html"))
}
