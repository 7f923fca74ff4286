# Finding the Python side, or making it.

session <- new.env()
environment_name <- "r-screendoe"

# R runs this line while it installs the package, in the package's own folder.
installed_from <- if (file.exists("../../pycore/screendoe")) normalizePath("../..", "/")

our_environment <- function() path.expand(file.path(reticulate::virtualenv_root(), environment_name))

# The clone or the wheel that was last set up, or else the clone that this package came from.
python_source <- function() {
  record <- file.path(our_environment(), "source.txt")
  utils::head(Filter(file.exists, c(if (file.exists(record)) readLines(record), installed_from, character())), 1)
}

# From 1.41, reticulate can make an environment for all that the loaded packages declare. screendoe is in no index,
# where anyone could take its name, so it is only ever named with its path.
.onLoad <- function(libname, pkgname) {
  if (utils::packageVersion("reticulate") < "1.41" || reticulate::py_available()) return(invisible())
  source <- python_source()
  address <- if (length(source)) paste("screendoe @", file_url(source))
  getExportedValue("reticulate", "py_require")(address, python_version = ">=3.11")
}

# In a URL, # and ? would end the path, and % would start an escape. A drive keeps its colon.
file_url <- function(path) {
  folders <- strsplit(sub("^/", "", enc2utf8(path)), "/", fixed = TRUE)[[1]]
  escaped <- vapply(folders, utils::URLencode, "", reserved = TRUE, repeated = TRUE)
  paste0("file:///", sub("^([A-Za-z])%3A", "\\1:", paste(escaped, collapse = "/"), ignore.case = TRUE))
}

python_side <- function() {
  if (is.null(session$module)) {
    prefer_our_environment()
    session$module <- tryCatch(reticulate::import("screendoe.api.for_r", convert = FALSE), error = what_is_missing)
  }
  session$module
}

choosing_variable <- function() {
  variables <- Sys.getenv(c("RETICULATE_PYTHON", "RETICULATE_PYTHON_ENV"))
  utils::head(names(variables)[nzchar(variables)], 1)
}

# It must be required, or any .venv in the working folder would win. A Python that the user has required still does:
# reticulate warns before it replaces that choice, and catching the warning stops it there.
prefer_our_environment <- function() {
  is_open <- !reticulate::py_available() && !length(choosing_variable())
  if (is_open && reticulate::virtualenv_exists(our_environment())) {
    tryCatch(reticulate::use_virtualenv(our_environment(), required = TRUE), warning = function(earlier) NULL)
  }
}

what_is_missing <- function(error) {
  cause <- trimws(strsplit(conditionMessage(error), "\n")[[1]][1])
  if (!reticulate::py_available()) fail("Python could not be started (", cause, "). ", remedy(NULL))
  python <- reticulate::py_config()$python
  fail("The Python at ", python, " cannot load screendoe (", cause, "). ", remedy(python))
}

remedy <- function(python) {
  source <- c(python_source(), "path/to/the/clone")[1]
  is_set_up <- reticulate::virtualenv_exists(our_environment())
  is_ours <- is_set_up && !is.null(python) && startsWith(python, normalizePath(our_environment(), "/"))
  steps <- c(
    if (length(choosing_variable())) paste("unset", choosing_variable()),
    if (!is_set_up || is_ours || is.null(python)) paste0("run screendoe_setup(", dQuote(source, FALSE), ")"),
    "restart R and use screendoe before anything else that chooses or starts a Python"
  )
  own <- if (!is.null(python) && !is_ours) paste0(" To keep that Python, install ", source, " into it with pip.")
  paste0("To mend that, ", paste(steps, collapse = ", then "), ".", own)
}

screendoe_setup <- function(source = NULL, python = NULL) {
  if (!is.null(source)) {
    install_python_side(source, python)
    if (reticulate::py_available() || length(choosing_variable())) {
      unset <- if (length(choosing_variable())) paste("unset", choosing_variable(), "and ")
      message("screendoe is installed in ", our_environment(), ". To use that, ", unset, "restart R.")
      return(invisible(TRUE))
    }
  }
  version <- ask("version")
  message("screendoe ", version, " is ready, in ", reticulate::py_config()$python, ".")
  invisible(TRUE)
}

install_python_side <- function(source, python) {
  if (!file.exists(file.path(source, "pyproject.toml")) && !(file.exists(source) && endsWith(source, ".whl"))) {
    fail(source, " is neither a clone of screendoe nor its wheel. Give the folder that holds pyproject.toml.")
  }
  # R puts the system's libraries first, where another build of Python would load the wrong libpython.
  libraries <- Sys.getenv("LD_LIBRARY_PATH")
  on.exit(Sys.setenv(LD_LIBRARY_PATH = libraries))
  Sys.setenv(LD_LIBRARY_PATH = gsub("(^|:)/usr/lib[^:]*", "", libraries))
  folder <- our_environment()
  if (!reticulate::virtualenv_exists(folder)) run_python(recent_python(python), "venv", folder)
  run_python(reticulate::virtualenv_python(folder), "pip", "install", "--quiet", normalizePath(source))
  writeLines(normalizePath(source, "/"), file.path(folder, "source.txt"))
}

recent_python <- function(given) {
  names <- c("python3", "python", "py", paste0("python3.", 14:11))
  test <- c("-c", shQuote("import sys; sys.exit(sys.version_info < (3, 11))"))
  for (python in if (is.null(given)) Filter(nzchar, Sys.which(names)) else given) {
    if (suppressWarnings(system2(python, test, stdout = FALSE, stderr = FALSE)) == 0) return(python)
  }
  fail("Found no Python 3.11 or later. Install one, or give its path as `python`.")
}

run_python <- function(python, ...) {
  if (system2(python, shQuote(c("-m", ...))) != 0) {
    fail("This failed, as the lines above explain: ", paste(python, "-m", ...))
  }
}
