#!/usr/bin/env bash
# Times whole breakwatch commands against the same tests in R, on one series of 1,000. R's time is
# that of the call alone. Needs r-cran-strucchange and r-cran-urca.
set -euo pipefail
program="${BREAKWATCH:-$(dirname "$0")/../../build/breakwatch}"

Rscript - "$program" <<'R'
suppressMessages({ library(strucchange); library(urca) })
set.seed(1)
y <- rnorm(1000) + (1:1000 > 600)
table <- tempfile(fileext = ".csv")
write.csv(data.frame(time = 1:1000, y), table, row.names = FALSE)

compare <- function(name, flags, call) {
  theirs <- system.time(call)[["elapsed"]]
  runs <- 20
  command <- paste(shQuote(commandArgs(TRUE)[1]), "test", name, table, flags, "> /dev/null")
  loop <- paste("for run in $(seq", runs, "); do", command, "|| exit 1; done")
  ours <- system.time(stopifnot(system(loop) == 0))[["elapsed"]] / runs
  cat(sprintf("%s: R %.2f s, breakwatch %.1f ms, %.0f times faster\n", name, theirs, 1000 * ours, theirs / ours))
}
compare("bai-perron", "", breakpoints(y ~ 1, h = 0.15))
compare("zivot-andrews", "--model both --lags 2", ur.za(y, model = "both", lag = 2))
R
