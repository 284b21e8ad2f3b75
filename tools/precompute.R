# Knits vignette sources into the plain Markdown that ships. See tools/vignettes.
arguments <- commandArgs(trailingOnly = TRUE)
root <- arguments[1]
flags <- grep("^--", arguments, value = TRUE)
stopifnot(flags %in% c("--download", "--check"))
sources <- c(
  Sys.glob(file.path(root, "inst", "replication", "*.Rmd")),
  Sys.glob(file.path(root, "vignettes", "source", "*.Rmd"))
)
names(sources) <- sub("[.]Rmd$", "", basename(sources))
chosen <- setdiff(arguments[-1], flags)
chosen <- if (length(chosen) == 0) names(sources) else match.arg(chosen, names(sources), TRUE)
data <- if ("--download" %in% flags) mfbm:::downloaded_panels() else Sys.getenv("MFBM_DATA")
data <- normalizePath(data, mustWork = FALSE)

for (name in chosen) {
  # Work happens in a copy, so a failed run leaves the shipped vignette as it was.
  stage <- tempfile()
  dir.create(stage)
  fresh <- readLines(mfbm:::knit_page(sources[[name]], data, stage))
  shipped <- file.path(root, "vignettes", paste0(name, ".Rmd"))
  if (!"--check" %in% flags) {
    writeLines(fresh, shipped)
    for (figure in Sys.glob(file.path(stage, "figures", "*.png"))) {
      stopifnot(system2("pngquant", c("64 --force --ext .png", shQuote(figure))) == 0)
    }
    file.copy(file.path(stage, "figures"), file.path(root, "vignettes"), recursive = TRUE)
  } else if (!identical(fresh, readLines(shipped))) {
    writeLines(utils::head(setdiff(fresh, readLines(shipped))))
    stop("The vignette ", name, " is stale. Run: tools/vignettes ", name)
  }
  message("The vignette ", name, " is up to date.")
}
