\name{screendoe_report}
\alias{screendoe_report}
\alias{plot.screendoe_result}
\alias{print.screendoe_result}
\alias{as.data.frame.screendoe_result}
\alias{screendoe_profiler}
\alias{print.screendoe_analyses}
\alias{print.screendoe_profiler}
\alias{knit_print.screendoe_profiler}
\title{Print, plot and write up a result}
\description{
\code{screendoe_report} writes one self-contained page, a Word file or Markdown.
\code{screendoe_profiler} gives the interactive profiler of some analyses or an optimum. It opens in the viewer, and shows
in R Markdown and Quarto when they make HTML.
}
\usage{
screendoe_report(x, path, force = FALSE, title = NULL, author = NULL)
screendoe_profiler(x)
\method{print}{screendoe_result}(x, ..., all = FALSE)
\method{plot}{screendoe_result}(x, which = NULL, ..., factors = NULL)
}
\arguments{
\item{x}{A result. A report and a profiler also take a list of analyses, with or without their optimum, and a report
takes a run sheet.}
\item{path}{A name that ends in \code{.html}, \code{.docx}, \code{.md}, \code{.qmd} or \code{.Rmd}.}
\item{force}{Whether to write where there is a file already. One that screendoe did not write is kept under another name.}
\item{title, author}{These stand at the top of the report, with the date.}
\item{all}{Whether to print every table, and not only about two screens.}
\item{which}{For an analysis \code{"effects"}, \code{"profiles"}, \code{"contour"}, \code{"inclusion"}, \code{"models"}, \code{"levels"},
\code{"residuals"}, \code{"pareto"} or \code{"half_normal"}, and for a mixture \code{"trace"} or \code{"ternary"}. For a design
\code{"power"}, \code{"runs"}, \code{"correlations"} or \code{"fds"}.}
\item{\dots}{For the contours of an analysis, \code{at}: a list of the other factors' settings.}
\item{factors}{The two factors of a contour plot.}
}
\value{
\code{screendoe_report} gives the path, and the methods give \code{x}, invisibly.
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
