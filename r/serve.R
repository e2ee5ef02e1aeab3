# Runs users' functions for the server. For each line on standard input it reads a request from a file, writes the
# reply there, and prints a mark. src/scripts/r-messages.ts is the other side.
local({
  exchange <- commandArgs(TRUE)[1]
  mark <- commandArgs(TRUE)[2]
  results_of <- source(commandArgs(TRUE)[3], new.env(parent = baseenv()))$value
  scripts <- new.env()
  if (!l10n_info()[["UTF-8"]]) suppressWarnings(Sys.setlocale("LC_CTYPE", "C.UTF-8"))

  get_integers <- function(from, count) readBin(from, "integer", count, endian = "little")
  get_texts <- function(from, count) {
    texts <- readBin(from, "character", count)
    Encoding(texts) <- "UTF-8"
    texts
  }

  get_vectors <- function(from, count, zone) {
    vectors <- vector("list", count)
    for (i in seq_len(count)) {
      head <- get_texts(from, 2)
      size <- get_integers(from, 1)
      if (head[2] == "text") {
        is_missing <- get_integers(from, size) == 1
        values <- replace(get_texts(from, size), is_missing, NA)
      } else {
        values <- readBin(from, "double", size, endian = "little")
        values[is.nan(values)] <- NA
      }
      vectors[[i]] <- switch(head[2],
        boolean = values == 1,
        date = .Date(values / 86400),
        timestamp = .POSIXct(values, "UTC"),
        timestamptz = .POSIXct(values, zone),
        values
      )
      names(vectors)[i] <- head[1]
    }
    vectors
  }

  put_integer <- function(to, value) writeBin(as.integer(value), to, endian = "little")
  put_text <- function(to, text) writeBin(c(charToRaw(enc2utf8(text)), as.raw(0)), to)
  put_texts <- function(to, texts) {
    put_integer(to, length(texts))
    for (text in texts) put_text(to, text)
  }

  # Reduces a result to lists and plain vectors, or stops.
  plain <- function(value) {
    if (inherits(value, c("Date", "POSIXt"))) return(as.POSIXct(value))
    if (is.factor(value)) return(as.character(value))
    if (is.list(value)) return(lapply(value, plain))
    if (is.null(value) || is.character(value) || is.logical(value) || is.numeric(unclass(value))) return(value)
    stop("it returned a ", class(value)[1])
  }

  put_value <- function(to, value) {
    kind <- if (is.list(value)) "list" else if (is.character(value)) "text" else if (is.logical(value)) "boolean" else "number"
    put_text(to, if (inherits(value, "POSIXct")) "time" else kind)
    put_texts(to, names(value))
    put_integer(to, length(value))
    if (kind == "list") {
      for (item in value) put_value(to, item)
    } else if (kind == "text") {
      for (item in value) {
        put_integer(to, is.na(item))
        if (!is.na(item)) put_text(to, item)
      }
    } else {
      writeBin(as.double(value), to, endian = "little")
    }
  }

  function_in <- function(path, name) {
    if (is.null(scripts[[path]])) {
      own <- new.env(parent = globalenv())
      source(path, own, encoding = "UTF-8-BOM")
      scripts[[path]] <- own
    }
    get(name, scripts[[path]], mode = "function", inherits = FALSE)
  }

  get_groups <- function(from) {
    zone <- get_texts(from, 1)
    counts <- get_integers(from, 3)
    sizes <- get_integers(from, counts[1])
    columns <- get_vectors(from, counts[2], zone)
    list(sizes = sizes, columns = columns, constants = get_vectors(from, counts[3], zone))
  }

  run <- function(request, compute) {
    sizes <- request$sizes
    ends <- cumsum(sizes)
    lapply(seq_along(sizes), function(group) {
      rows <- ends[group] - sizes[group] + seq_len(sizes[group])
      frame <- structure(lapply(request$columns, `[`, rows), class = "data.frame", row.names = seq_along(rows))
      warnings <- failure <- NULL
      value <- if (length(rows) > 0) {
        tryCatch(
          withCallingHandlers(plain(do.call(compute, c(list(quote(frame)), request$constants))), warning = function(condition) {
            warnings <<- head(unique(c(warnings, conditionMessage(condition))), 10)
            invokeRestart("muffleWarning")
          }),
          error = function(condition) failure <<- conditionMessage(condition)
        )
      }
      list(warnings = warnings, failure = failure, value = value)
    })
  }

  # No connection is open while a user's code runs, which may call closeAllConnections().
  answer <- function() {
    from <- rawConnection(readBin(exchange, "raw", file.size(exchange)))
    head <- get_texts(from, 3)
    request <- if (head[1] == "run") get_groups(from)
    close(from)
    compute <- tryCatch(function_in(head[2], head[3]), error = identity)
    outcomes <- if (is.function(compute) && head[1] == "run") run(request, compute)
    to <- file(exchange, "wb")
    on.exit(close(to))
    put_texts(to, if (!is.function(compute)) conditionMessage(compute))
    if (is.function(compute) && head[1] == "describe") {
      results <- tryCatch(results_of(compute), error = function(condition) NULL)
      put_texts(to, names(results))
      put_texts(to, results)
    }
    for (outcome in outcomes) {
      put_texts(to, outcome$warnings)
      put_texts(to, outcome$failure)
      if (is.null(outcome$failure)) put_value(to, outcome$value)
    }
  }

  has_request <- function() {
    input <- file("stdin", "r")
    on.exit(close(input))
    length(readLines(input, 1)) > 0
  }

  while (has_request()) {
    answer()
    while (sink.number() > 0) sink()
    cat(mark, "\n")
    flush(stdout())
  }
})
