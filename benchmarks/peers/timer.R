# How an R contestant times itself and answers. ../timer.py does the same for Python.
# Arguments: the peer's name, the data's file, and any that the script adds.

arguments <- commandArgs(trailingOnly = TRUE)
peer <- arguments[1]

# Status 0 with no output tells the benchmark to skip this peer.
needs <- function(...) {
  for (package in c(...)) {
    if (!suppressMessages(suppressWarnings(require(package, character.only = TRUE, quietly = TRUE)))) quit(status = 0)
  }
}

# The best of five runs, or of as many as start within three seconds. `before` lists ways to set up; each gets its runs.
timed <- function(work, before = list(function() NULL)) {
  best <- Inf
  for (set_up in before) {
    set_up()
    taken <- c()
    while (length(taken) < 5 && sum(taken) < 3) {
      gc()
      start <- Sys.time()
      result <- work()
      taken <- c(taken, as.numeric(Sys.time() - start, units = "secs"))
    }
    best <- min(best, taken)
  }
  answer("seconds", best)
  result
}

answer <- function(keys, values) cat(sprintf("%s\t%.17g\n", keys, as.numeric(values)), sep = "")
