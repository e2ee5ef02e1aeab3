# Prints the seconds that pracma takes for the first series of a file, and its results.
rows <- as.matrix(read.table(commandArgs(TRUE)[1], nrows = as.integer(commandArgs(TRUE)[2])))
invisible(pracma::approx_entropy(rows[1, ]))
seconds <- system.time(values <- apply(unname(rows), 1, pracma::approx_entropy))[["elapsed"]]
cat(sprintf('{"seconds": %f, "values": [%s]}', seconds, paste(sprintf("%.17g", values), collapse = ",")))
