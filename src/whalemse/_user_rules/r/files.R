# source(), read.csv(), readRDS() and their kin all open a connection. whalemse hears of each, and says where to read.

plain_file <- file
places <- new.env()

is_users <- function(name) {
  if (!is.character(name) || length(name) != 1 || is.na(name)) return(FALSE)
  libraries <- paste0(c(.libPaths(), R.home(), normalizePath(R.home()), scratch), "/")
  in_copy <- startsWith(name, file.path(scratch, "folders"))
  !grepl("^(stdin|clipboard.*|X11_.*|[a-z]+://.*|)$", name) && (in_copy || !any(startsWith(name, libraries)))
}

place_of <- function(name, use) {
  key <- paste(use, getwd(), name)
  if (is.null(places[[key]])) places[[key]] <- ask("open", c(getwd(), path.expand(name), use))
  written <- !is.null(places[[paste("write", getwd(), name)]])
  if (written) name else places[[key]]
}

use_of <- function(open, caller) {
  if (grepl("[wa+]", open)) "write" else if (nzchar(open) || identical(caller, load)) "read" else "unknown"
}

watched <- function(original) {
  force(original)
  function(description = "", open = "", ..., encoding = getOption("encoding")) {
    if (is_users(description)) {
      description <- place_of(description, use_of(open, sys.function(sys.parent())))
      # whalemse has decoded it.
      if (startsWith(description, file.path(scratch, "copies")) && grepl("[.][rR]$", description)) encoding <- "UTF-8"
    }
    original(description, open, ..., encoding = encoding)
  }
}

replace_in_base <- function(name, value) {
  force(value)
  unlockBinding(name, baseenv())
  assign(name, value, baseenv())
  lockBinding(name, baseenv())
}

watch_files <- function() {
  for (name in c("file", "gzfile", "bzfile", "xzfile")) replace_in_base(name, watched(get(name, baseenv())))
  plain_load <- dyn.load
  replace_in_base("dyn.load", function(x, ...) plain_load(if (is_users(x)) place_of(x, "load") else x, ...))
  replace_in_base("closeAllConnections", function() {
    while (sink.number() > 0) sink()
    for (number in setdiff(getAllConnections(), c(0:2, connection, calls))) close(getConnection(number))
    invisible()
  })
}
