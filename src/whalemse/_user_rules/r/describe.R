# What a rule takes, and all that it refers to, so that whalemse can tell whether it is the same rule.

# The workspace's functions; then the parts of `Description` in rule.py. `code` is the paths of its files.
describe <- function(name, code) {
  functions <- Filter(function(own) is.function(globalenv()[[own]]), ls(globalenv(), all.names = TRUE))
  if (!name %in% functions) return(list(as.character(functions), list()))
  arguments <- as.list(formals(args(globalenv()[[name]])))
  whole <- as.character(names(Filter(is.integer, arguments)))
  statements <- unlist(lapply(code, statements_in), use.names = FALSE)
  # A method is called without its name, and a statement may hand any function on.
  state <- state_of(c(name, grep("[^.][.]", functions, value = TRUE), intersect(words_in(statements), functions)))
  # Without the header, which holds R's version.
  bytes <- serialize(list(statements, state$values), NULL, version = 2)[-(1:14)]
  text <- c(statements, unlist(lapply(state$functions, deparse)))
  parts <- parts_used(state$functions, names(arguments)[1])
  defaults <- vapply(arguments, number_in, 0)
  list(functions, list(as.character(names(arguments)), defaults, whole, bytes, parts, paste(text, collapse = "\n")))
}

# All but the definitions of functions, which count only where the rule uses them.
statements_in <- function(path) {
  connection <- file(path, "r")
  on.exit(close(connection))
  defines <- function(own) {
    is.call(own) && deparse(own[[1]])[1] %in% c("<-", "=") && is.symbol(own[[2]]) &&
      is.call(own[[3]]) && identical(own[[3]][[1]], quote(`function`))
  }
  code <- tryCatch(parse(text = readLines(connection, warn = FALSE), keep.source = FALSE), error = function(error) NULL)
  as.character(unlist(lapply(Filter(Negate(defines), as.list(code)), deparse, control = "hexNumeric")))
}

words_in <- function(text) unlist(regmatches(text, gregexpr("[[:alnum:]._]+", as.character(text))))

# A default such as 0.01, -1 or 1 / 50.
number_in <- function(code) {
  if (is.symbol(code) || !all(all.names(code) %in% c("+", "-", "*", "/", "^", "("))) return(NA_real_)
  value <- eval(code, baseenv())
  if ((is.numeric(value) || is.logical(value)) && length(value) == 1) as.double(value) else NA_real_
}

# Functions count as their text, since their compiled form and source references vary.
state_of <- function(names) {
  visited <- list()
  functions <- list()
  words <- names
  plain <- function(x) {
    if (typeof(x) == "closure") {
      functions[[length(functions) + 1]] <<- x
      text <- deparse(x, control = c("keepInteger", "hexNumeric"))
      words <<- c(words, words_in(text), all.names(body(x)))
      return(list(text, plain(environment(x))))
    }
    if (is.environment(x)) {
      if (nzchar(environmentName(x)) || any(vapply(visited, identical, NA, x))) return(environmentName(x))
      visited[[length(visited) + 1]] <<- x
      own <- sort(ls(x, all.names = TRUE), method = "radix")
      return(list(own, lapply(own, function(name) plain(value_in(x, name))), plain(parent.env(x))))
    }
    if (is.language(x)) return(deparse(x, control = "hexNumeric"))
    if (is.character(x)) words <<- c(words, x[which(nchar(x, "bytes") < 100)])
    content <- if (is.list(x)) lapply(unclass(x), plain) else if (is.atomic(x)) as.vector(unclass(x)) else typeof(x)
    list(content, lapply(attributes(x), function(own) if (is.atomic(own)) own else plain(own)))
  }
  found <- list()
  places <- lapply(grep("^(package:|Autoloads)", search(), value = TRUE, invert = TRUE), as.environment)
  known <- unlist(lapply(places, ls, all.names = TRUE))
  while (!is.na(name <- setdiff(intersect(words, known), names(found))[1])) {
    found[[name]] <- plain(value_in(Find(function(place) exists(name, place, inherits = FALSE), places), name))
  }
  named <- function(settings, readers) if (any(readers %in% words)) plain(settings[intersect(words, names(settings))])
  settings <- list(named(options(), c("getOption", "options")), named(as.list(Sys.getenv()), "Sys.getenv"))
  list(values = list(found, settings), functions = functions)
}

value_in <- function(place, name) tryCatch(get(name, place, inherits = FALSE), error = function(error) NULL)

# The names in seen$NAME that are read and never set. R would give NULL for a misspelt one.
parts_used <- function(functions, seen) {
  taking <- Filter(function(own) seen %in% names(formals(own)), functions)
  text <- unlist(lapply(taking, deparse))
  pattern <- sprintf("(?<![\\w.$])\\Q%s\\E\\$\\K[\\w.]++", seen)
  named <- function(ending) unlist(regmatches(text, gregexpr(paste0(pattern, ending), text, perl = TRUE)))
  as.character(setdiff(named(""), named("(?= <-| = )")))
}
