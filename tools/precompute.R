# Knits vignette sources into the plain Markdown that ships. See tools/vignettes.
arguments <- commandArgs(trailingOnly = TRUE)
root <- arguments[1]
flags <- grep("^--", arguments, value = TRUE)
stopifnot(flags %in% c("--download", "--check"))
needs <- list(
  `monte-carlo` = character(), empirical = "risklab_stocks.csv",
  beyond = c("risklab_stocks.csv", "capire_stocks.csv", "oxfordman_indices.csv")
)
chosen <- setdiff(arguments[-1], flags)
chosen <- if (length(chosen) == 0) names(needs) else match.arg(chosen, names(needs), TRUE)

if ("--download" %in% flags) {
  folder <- file.path(root, ".build", "data")
  dir.create(folder, showWarnings = FALSE)
  panels <- c(stocks = "paper", dow30 = "dow30", technology = "technology")
  for (name in names(panels)) {
    path <- file.path(folder, paste0("risklab_", name, ".csv"))
    utils::write.csv(mfbm::fetch_rv(panels[[name]]), path, row.names = FALSE)
  }
  Sys.setenv(MFBM_DATA = folder)
}
Sys.setenv(MFBM_DATA = normalizePath(Sys.getenv("MFBM_DATA"), mustWork = FALSE))
lacking <- Filter(
  function(name) !file.exists(file.path(Sys.getenv("MFBM_DATA"), name)),
  unlist(needs[chosen])
)
if (length(lacking) > 0) stop("Set MFBM_DATA to a folder with ", toString(unique(lacking)), ".")

for (name in chosen) {
  # Work happens in a copy, so a failed run leaves the shipped vignette as it was.
  stage <- tempfile()
  dir.create(stage)
  file.copy(file.path(root, "vignettes", "source", c("common.R", paste0(name, ".Rmd"))), stage)
  setwd(stage)
  knitr::opts_chunk$set(fig.path = paste0("figures/", name, "-"), error = FALSE)
  fresh <- readLines(knitr::knit(paste0(name, ".Rmd"), envir = new.env(), quiet = TRUE))
  shipped <- file.path(root, "vignettes", paste0(name, ".Rmd"))
  if (!"--check" %in% flags) {
    writeLines(fresh, shipped)
    file.copy("figures", file.path(root, "vignettes"), recursive = TRUE)
  } else if (!identical(fresh, readLines(shipped))) {
    writeLines(utils::head(setdiff(fresh, readLines(shipped))))
    stop("The vignette ", name, " is stale. Run: tools/vignettes ", name)
  }
  message("The vignette ", name, " is up to date.")
}
