# What a rule takes, and all that it refers to, so that whalemse can tell whether it is the same rule.

# The workspace's functions; then the arguments, their defaults, those that are whole, the state, and the parts used.
describe <- function(name) {
  functions <- Filter(function(own) is.function(globalenv()[[own]]), ls(globalenv(), all.names = TRUE))
  if (!name %in% functions) return(list(as.character(functions), list()))
  rule <- globalenv()[[name]]
  arguments <- as.list(formals(args(rule)))
  whole <- as.character(names(Filter(is.integer, arguments)))
  # A method is called without its name.
  state <- state_of(c(name, grep("[^.][.]", functions, value = TRUE)))
  parts <- parts_used(state$functions, names(arguments)[1])
  described <- list(as.character(names(arguments)), vapply(arguments, number_in, 0), whole, state$bytes, parts)
  list(as.character(functions), described)
}

# A default such as 0.01, -1 or 1 / 50.
number_in <- function(code) {
  if (is.symbol(code) || !all(all.names(code) %in% c("+", "-", "*", "/", "^", "("))) return(NA_real_)
  value <- eval(code, baseenv())
  if (is.numeric(value) && length(value) == 1) as.double(value) else NA_real_
}

# Functions count as their text, since their compiled form and source references vary.
state_of <- function(names) {
  visited <- list()
  functions <- list()
  waiting <- names
  plain <- function(x) {
    if (typeof(x) == "closure") {
      functions[[length(functions) + 1]] <<- x
      text <- deparse(x, control = c("keepInteger", "hexNumeric"))
      words <- unlist(regmatches(text, gregexpr("[[:alnum:]._]+", text)))
      waiting <<- c(waiting, words, all.names(body(x)))
      return(list(text, plain(environment(x))))
    }
    if (is.environment(x)) {
      if (nzchar(environmentName(x)) || any(vapply(visited, identical, NA, x))) return(environmentName(x))
      visited[[length(visited) + 1]] <<- x
      own <- sort(ls(x, all.names = TRUE), method = "radix")
      return(list(own, lapply(own, function(name) plain(value_in(x, name))), plain(parent.env(x))))
    }
    if (is.language(x)) return(deparse(x, control = "hexNumeric"))
    if (is.character(x)) waiting <<- c(waiting, x[which(nchar(x, "bytes") < 100)])
    content <- if (is.list(x)) lapply(unclass(x), plain) else if (is.atomic(x)) as.vector(unclass(x)) else typeof(x)
    list(content, lapply(attributes(x), function(own) if (is.atomic(own)) own else plain(own)))
  }
  found <- list()
  global <- ls(globalenv(), all.names = TRUE)
  while (length(waiting <- setdiff(intersect(waiting, global), names(found)))) {
    name <- waiting[1]
    found[[name]] <- plain(value_in(globalenv(), name))
  }
  # Without the header, which holds R's version.
  list(bytes = serialize(found, NULL, version = 2)[-(1:14)], functions = functions)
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
