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
The Python is the first of these that applies.
\enumerate{
\item One that is already running, that \code{RETICULATE_PYTHON} names, or that you have required with reticulate's
\code{use_python} or its like.
\item The environment \code{r-screendoe}, even if the working folder has a \file{.venv}.
\item Whichever reticulate finds. From version 1.41 it may make one, with the clone that this package was installed from.
}
screendoe is in no package index, so never ask one for it by name.

Errors have the class \code{screendoe_error}, and warnings \code{screendoe_warning}. The field \code{options} of either is a
named list of the arguments that its message mentions, with any value that it advises.
}
\value{
\code{TRUE}, invisibly.
}
\examples{
screendoe_setup()
}
