# Each case needs a new R, since Python starts only once in a session.
in_new_r <- function(code, folder, ...) {
  variables <- c(RETICULATE_PYTHON = NA, VIRTUAL_ENV = NA, WORKON_HOME = file.path(folder, "envs"), ...)
  kept <- Sys.getenv(names(variables), NA, names = TRUE)
  set <- function(values) {
    Sys.unsetenv(names(values))
    if (!all(is.na(values))) do.call(Sys.setenv, as.list(values[!is.na(values)]))
  }
  set(variables)
  on.exit(set(kept))
  writeLines(c(paste0("setwd(", deparse(folder), ")"), code), script <- tempfile(fileext = ".R"))
  paste(suppressWarnings(system2(file.path(R.home("bin"), "Rscript"), script, TRUE, TRUE)), collapse = " ")
}

empty_environments <- function(...) {
  folder <- tempfile()
  ask("version") # This starts Python.
  python <- reticulate::py_config()$python
  for (name in c(...)) system2(python, c("-m", "venv", "--without-pip", shQuote(file.path(folder, name))))
  for (name in c(...)) file.create(file.path(folder, name, "bin", "pip"))
  folder
}

test_that("our environment wins over a .venv, but not over the user's own choice", {
  skip_on_os("windows")
  folder <- empty_environments(".venv", "envs/r-screendoe")
  said <- in_new_r("screendoe::screendoe_setup()", folder)
  expect_match(said, "The Python at [^ ]*r-screendoe/bin/python.*To mend that, run screendoe_setup")
  said <- in_new_r(c("reticulate::use_virtualenv('./.venv', required = TRUE)", "screendoe::screendoe_setup()"), folder)
  expect_match(said, "The Python at [^ ]*[.]venv/bin/python.*To mend that, restart R.*install .* into it with pip")
})

test_that("the dependency is declared by its path, and never by its name alone", {
  skip_if_not_installed("reticulate", "1.41")
  dir.create(record <- file.path(folder <- tempfile(), "envs", "r-screendoe"), recursive = TRUE)
  dir.create(clone <- file.path(folder, "my clone"))
  writeLines(clone, file.path(record, "source.txt"))
  said <- in_new_r("loadNamespace('screendoe'); cat(reticulate::py_require()$packages, sep = ';')", folder)
  expect_match(said, "screendoe @ file:///[^;]*my%20clone")
  expect_false(grepl("(^|;)screendoe(;|$)", said))
})

test_that("a path keeps its meaning in a URL", {
  expect_identical(file_url("/home/C# work/50%20?/\u00e9"), "file:///home/C%23%20work/50%2520%3F/%C3%A9")
  expect_identical(file_url("C:/Users/me/#1"), "file:///C:/Users/me/%231")
})
