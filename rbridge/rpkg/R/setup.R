# Finding the Python side, or making it.

session <- new.env()
environment_name <- "r-screendoe"

python_side <- function() {
  if (is.null(session$module)) {
    ours <- !nzchar(Sys.getenv("RETICULATE_PYTHON")) && reticulate::virtualenv_exists(environment_name)
    if (ours && !reticulate::py_available()) reticulate::use_virtualenv(environment_name, required = FALSE)
    session$module <- tryCatch(reticulate::import("screendoe.api.for_r", convert = FALSE), error = what_is_missing)
  }
  session$module
}

what_is_missing <- function(error) {
  remedy <- paste(
    "Restart R and run screendoe_setup(\"path/to/the/clone\"),",
    "or set RETICULATE_PYTHON to a Python that has screendoe 0.2 or later."
  )
  cause <- trimws(strsplit(conditionMessage(error), "\n")[[1]][1])
  if (!reticulate::py_available()) fail("Python could not be started (", cause, "). ", remedy)
  fail("The Python at ", reticulate::py_config()$python, " cannot load screendoe (", cause, "). ", remedy)
}

screendoe_setup <- function(source = NULL, python = NULL) {
  if (!is.null(source)) install_python_side(source, python)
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
  folder <- path.expand(file.path(reticulate::virtualenv_root(), environment_name))
  if (!reticulate::virtualenv_exists(folder)) run_python(recent_python(python), "venv", folder)
  own <- reticulate::virtualenv_python(folder)
  run_python(own, "pip", "install", "--quiet", normalizePath(source))
  if (nzchar(Sys.getenv("RETICULATE_PYTHON"))) {
    message("screendoe is installed in ", own, ". To use that, unset RETICULATE_PYTHON and restart R.")
  }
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
