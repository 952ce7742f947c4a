# source(), read.csv(), readRDS() and their kin all open a connection. Each is noted, for whalemse to check afterwards.
# The notes go in a file, since a rule may fork.

plain_file <- file
notes <- file.path(scratch, "opened")
noted <- new.env()
folders <- list(launched = setwd(folder), own = getwd())

is_users <- function(name) {
  if (!is.character(name) || length(name) != 1 || is.na(name)) return(FALSE)
  libraries <- paste0(c(.libPaths(), R.home(), normalizePath(R.home()), tempdir()), "/")
  !grepl("^(stdin|clipboard.*|X11_.*|[a-z]+://.*|)$", name) && !any(startsWith(name, libraries))
}

is_relative <- function(name) !grepl("^([/\\\\]|[A-Za-z]:)", name)

stamp <- function(path) {
  about <- unclass(file.info(path, extra_cols = FALSE))
  sprintf("%a %a %a", about$size, as.double(about$ctime), as.double(about$mtime))
}

note <- function(use, path) {
  line <- paste(use, if (use == "write") "" else stamp(path), enc2utf8(path), sep = "\t")
  if (!is.null(noted[[line]])) return()
  noted[[line]] <- TRUE
  log <- plain_file(notes, "ab")
  on.exit(close(log))
  writeBin(charToRaw(paste0(line, "\n")), log)
}

# The name to open. R works in the rule's folder, and what is not there is looked for where whalemse was started.
opening <- function(name, open) {
  if (!is_users(name)) return(name)
  use <- if (grepl("[wa+]", open)) "write" else if (nzchar(open)) "read" else "unknown"
  path <- path.expand(name)
  if (is_relative(path)) {
    other <- file.path(folders$launched, path)
    path <- file.path(getwd(), path)
    if (use != "write" && getwd() == folders$own && path != other && file.exists(other)) {
      if (file.exists(path)) note("hidden", other) else name <- path <- other
    }
  }
  note(if (use == "unknown" && !file.exists(path)) "write" else use, path)
  name
}

# Of a file of code, unless the rule names one.
encoding_of <- function(name, open, encoding) {
  is_code <- is_users(name) && grepl("[.][rR]$", name) && open %in% c("r", "rt") && file.exists(name)
  if (!is_code || encoding != "native.enc") return(encoding)
  code <- plain_file(name, "rb")
  on.exit(close(code))
  bytes <- readBin(code, "raw", file.size(name))
  mark <- paste(bytes[1:2], collapse = "")
  if (mark %in% c("fffe", "feff")) return("UTF-16")
  if (mark == "efbb") "UTF-8-BOM" else if (validUTF8(rawToChar(bytes))) "UTF-8" else "CP1252"
}

# Since the last task: each use, its path, and whether the file is still as it was then.
files_opened <- function() {
  if (!file.exists(notes)) return(list())
  log <- plain_file(notes, "r", encoding = "UTF-8")
  lines <- strsplit(unique(readLines(log)), "\t", fixed = TRUE)
  close(log)
  unlink(notes)
  noted <<- new.env()
  lapply(lines, function(line) c(line[1], line[3], if (line[2] == stamp(line[3])) "same" else "changed"))
}

replace_in_base <- function(name, value) {
  force(value)
  unlockBinding(name, baseenv())
  assign(name, value, baseenv())
  lockBinding(name, baseenv())
}

# It keeps its arguments, and does this first.
prefix_in_base <- function(name, code) {
  own <- get(name, baseenv())
  body(own) <- call("{", code, body(own))
  replace_in_base(name, own)
}

watch_files <- function() {
  prefix_in_base("file", bquote(encoding <- .(encoding_of)(description, open, encoding)))
  for (name in c("file", "gzfile", "bzfile", "xzfile")) {
    prefix_in_base(name, bquote(description <- .(opening)(description, open)))
  }
  prefix_in_base("dyn.load", bquote(x <- .(opening)(x, "r")))
  replace_in_base("closeAllConnections", function() {
    while (sink.number() > 0) sink()
    for (number in setdiff(getAllConnections(), c(0:2, connection, calls))) close(getConnection(number))
    invisible()
  })
}
