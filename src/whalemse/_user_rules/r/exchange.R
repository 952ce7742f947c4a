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

send <- function(...) writeBin(serialize(bare(list(...)), NULL, xdr = FALSE, version = 2), connection)

receive <- function() tryCatch(unserialize(connection), error = function(error) quit("no"))

ask <- function(...) {
  send(...)
  receive()
}

# With the last line of the user's own files that it passed through.
located <- function(condition, calls) {
  lines <- Filter(Negate(is.null), lapply(calls, attr, "srcref"))
  text <- trimws(conditionMessage(condition))
  if (!length(lines)) return(text)
  line <- lines[[length(lines)]]
  sprintf("%s (%s, line %d)", text, basename(attr(line, "srcfile")$filename), line[1])
}

attempt <- function(work) {
  failure <- NULL
  pass_on <- function(condition) {
    if (getOption("warn") >= 2) return()
    text <- located(condition, sys.calls())
    if (getOption("warn") >= 0 && !text %in% warned && length(warned) < MOST_WARNINGS) {
      warned <<- c(warned, text)
      ask("warning", text)
    }
    tryInvokeRestart("muffleWarning")
  }
  note <- function(condition) failure <<- located(condition, sys.calls())
  tryCatch(
    c(list("done"), withCallingHandlers(work, warning = pass_on, error = note)),
    error = function(condition) list("error", if (is.null(failure)) conditionMessage(condition) else failure)
  )
}

serve <- function(tasks) {
  repeat {
    message <- receive()
    answer <- attempt(do.call(tasks[[message$task]], message$arguments))
    flush(stdout())
    do.call(send, answer)
  }
}
