# Prints the seconds and d of a FARIMA(1,d,1) fit to a file of doubles.
path <- commandArgs(trailingOnly = TRUE)[1]
x <- readBin(path, "double", file.size(path) / 8)
loadNamespace("fracdiff") -> unused
seconds <- system.time(fit <- suppressWarnings(fracdiff::fracdiff(x, nar = 1, nma = 1)))["elapsed"]
cat(sprintf("[%.4f, %.6f]\n", seconds, fit$d))
