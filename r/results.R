# Finds what a function returns by reading it, since a query needs its types before any group is computed.
# Gives "double" or "text", named for the fields of a record, or NULL where it cannot tell.
function(compute) {
  texts <- c("paste", "paste0", "sprintf", "format", "as.character", "toupper", "tolower", "toString")
  passing <- c("(", "return", "invisible", "try", "suppressWarnings", "suppressMessages", "round", "signif", "unlist", "as.list")
  name_of <- function(expression) if (is.call(expression)) sub(".*::", "", deparse(expression[[1]])[1]) else ""

  # The calls of these functions in the body, but not in the functions that it defines.
  calls_of <- function(wanted, expression = body(compute)) {
    if (!is.call(expression) || name_of(expression) == "function") return(list())
    inner <- lapply(Filter(is.call, as.list(expression)), function(part) calls_of(wanted, part))
    c(unlist(inner, recursive = FALSE, use.names = FALSE), if (name_of(expression) %in% wanted) list(expression))
  }

  # Of several ways out, one may give just NA or NULL.
  fullest <- function(expressions, seen) {
    shapes <- lapply(expressions, shape_of, seen)
    weights <- vapply(shapes, function(shape) length(names(shape)) + any(shape == "text") / 2, 0)
    if (length(shapes) > 0) shapes[[which.max(weights)]]
  }

  shape_of <- function(expression, seen) {
    if (is.character(expression)) return("text")
    if (is.name(expression)) {
      variable <- as.character(expression)
      own <- Filter(function(call) identical(call[[2]], expression), calls_of(c("<-", "=")))
      return(if (!variable %in% seen && length(own) > 0) shape_of(own[[length(own)]][[3]], c(seen, variable)))
    }
    name <- name_of(expression)
    parts <- as.list(expression)[-1]
    if (name == "" || length(parts) == 0) return(NULL)
    if (name %in% texts) return("text")
    if (name %in% passing || name == "tryCatch") return(shape_of(parts[[1]], seen))
    if (name %in% c("{", "with")) return(shape_of(parts[[length(parts)]], seen))
    if (name %in% c("if", "ifelse")) return(fullest(parts[-1], seen))
    if (!name %in% c("c", "list", "data.frame", "tibble", "data.table") || is.null(names(parts))) return(NULL)
    parts <- parts[!names(parts) %in% c("stringsAsFactors", "check.names", "row.names")]
    if (!all(nzchar(names(parts)))) return(NULL)
    is_text <- vapply(parts, function(part) identical(shape_of(part, seen), "text"), TRUE)
    # A vector has one type.
    if (name == "c") is_text[] <- any(is_text)
    ifelse(is_text, "text", "double")
  }

  fullest(c(list(body(compute)), calls_of("return")), NULL)
}
