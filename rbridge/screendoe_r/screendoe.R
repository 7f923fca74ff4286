# The functions of the R package screendoe, without installing it:
#
#   source(reticulate::import("screendoe_r")$r_file())

(function(caller) {
  code <- new.env(parent = globalenv())
  for (file in reticulate::import("screendoe_r.installation")$r_sources()) sys.source(file, code)
  for (name in grep("^screendoe_|^as_lm$", ls(code), value = TRUE)) assign(name, code[[name]], caller)
  for (name in grep("[.]screendoe_", ls(code), value = TRUE)) {
    generic <- sub("[.]screendoe_.*", "", name)
    home <- switch(generic, tidy = , glance = , augment = "generics", knit_print = "knitr", "stats")
    if (requireNamespace(home, quietly = TRUE)) {
      registerS3method(generic, substring(name, nchar(generic) + 2), code[[name]], asNamespace(home))
    }
  }
})(environment())
