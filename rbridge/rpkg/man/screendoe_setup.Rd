\name{screendoe_setup}
\alias{screendoe_setup}
\alias{screendoe}
\alias{screendoe-package}
\title{Set up the Python side}
\description{
The numbers come from the Python package screendoe. This installs that, or checks it and says what is missing.
Then start with \code{\link{screendoe_design}} and \code{\link{screendoe_analyze}}.
}
\usage{
screendoe_setup(source = NULL, python = NULL)
}
\arguments{
\item{source}{A clone of screendoe, or its wheel, to install into the virtual environment \code{r-screendoe}. Later sessions
find that by themselves. With \code{NULL}, nothing is installed.}
\item{python}{Python 3.11 or later, to make the environment with. By default one is sought on the path.}
}
\details{
To use a Python of your own, set \code{RETICULATE_PYTHON} before the first call.

Errors have the class \code{screendoe_error}, and warnings \code{screendoe_warning}. Where a message names an option such
as \code{--max-size}, the argument is \code{max_size}.
}
\value{
\code{TRUE}, invisibly.
}
\examples{
screendoe_setup()
}
