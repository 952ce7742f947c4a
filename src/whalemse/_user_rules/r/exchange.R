# Messages to and from whalemse, and R's errors and warnings as messages.

MOST_WARNINGS <- 10

connection <- socketConnection(
  "127.0.0.1", as.integer(Sys.getenv("WHALEMSE_PORT")),
  blocking = TRUE, open = "r+b", timeout = 30 * 24 * 3600
)
writeBin(charToRaw(Sys.getenv("WHALEMSE_PASSWORD")), connection)
warned <- character()

# whalemse reads no attributes.
bare <- function(x) {
  if (is.list(x)) return(lapply(unname(x), bare))
  if (is.character(x)) enc2utf8(as.vector(x)) else as.vector(x)
}

send <- function(answer) writeBin(serialize(bare(answer), NULL, xdr = FALSE, version = 2), connection)

receive <- function() tryCatch(unserialize(connection), error = function(error) quit("no"))

# With the last line of the user's own files that it passed through.
located <- function(condition, calls) {
  lines <- Filter(Negate(is.null), lapply(calls, attr, "srcref"))
  text <- trimws(conditionMessage(condition))
  if (!length(lines)) return(text)
  line <- lines[[length(lines)]]
  sprintf("%s (%s, line %d)", text, basename(attr(line, "srcfile")$filename), line[1])
}

# Any error, any new warnings, the files that were opened, and the result.
attempt <- function(work) {
  failure <- character()
  known <- length(warned)
  keep_warning <- function(condition) {
    if (getOption("warn") >= 2) return()
    if (getOption("warn") >= 0 && length(warned) < MOST_WARNINGS) {
      warned <<- union(warned, located(condition, sys.calls()))
    }
    tryInvokeRestart("muffleWarning")
  }
  keep_error <- function(condition) failure <<- located(condition, sys.calls())
  result <- tryCatch(
    withCallingHandlers(work, warning = keep_warning, error = keep_error),
    error = function(condition) {
      failure <<- c(failure, conditionMessage(condition))[1]
      list()
    }
  )
  list(failure, warned[seq_along(warned) > known], files_opened(), result)
}

serve <- function(tasks) {
  repeat {
    message <- receive()
    answer <- attempt(do.call(tasks[[message$task]], message$arguments))
    flush(stdout())
    send(answer)
  }
}
