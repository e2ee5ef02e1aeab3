# A function for --scripts: select consumer, pracma_entropy(kwh order by read_at) from readings group by 1

#' Approximate entropy of the last 500 readings, by pracma.
pracma_entropy <- function(readings) {
  pracma::approx_entropy(tail(readings[[1]], 500))
}
