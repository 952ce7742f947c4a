# Calls a rule for each replicate of a batch.

calls <- NULL

# A function from a column to that replicate's observations. An area that is NULL is the same as the whole.
observer <- function(batch, year, need, areas = list()) {
  catch_years <- batch$catch_years
  catches <- batch$catches
  survey_years <- batch$survey_years
  estimates <- batch$estimates
  cvs <- batch$cvs
  covariance <- batch$log_covariance
  removals <- batch[grep("male_", names(batch), fixed = TRUE)]
  limit_years <- batch$limit_years
  limits <- batch[["limits"]]
  gaps <- anyNA(estimates)
  areas <- lapply(areas, function(area) if (!is.null(area)) observer(area, year, need))
  function(column) {
    seen <- list(
      year = year, catch_years = catch_years, catches = catches[, column], survey_years = survey_years,
      estimates = estimates[, column], cvs = cvs[, column], log_covariance = covariance, need = need[column],
      areas = list(), removals = removals, limit_years = integer(), limits = numeric()
    )
    for (i in seq_along(removals)) seen$removals[[i]] <- removals[[i]][, column]
    if (gaps) {
      made <- !is.na(seen$estimates)
      for (part in c("survey_years", "estimates", "cvs")) seen[[part]] <- seen[[part]][made]
    }
    own <- areas
    for (i in seq_along(areas)) own[[i]] <- if (is.null(areas[[i]])) seen else areas[[i]](column)
    seen$areas <- own
    if (length(limit_years)) seen[c("limit_years", "limits")] <- list(limit_years, limits[, column])
    seen
  }
}

# The limits that are one bare number each; then, for any other, its column and what it is.
limits <- function(name, parameters, year, need, whole, areas) {
  # A byte for each call tells whalemse where R was, should it crash.
  calls <<- plain_file(file.path(scratch, "calls"), "wb")
  on.exit(close(calls))
  byte <- as.raw(0)
  observe <- observer(whole, year, need, areas)
  rule <- as.function(list(seen = NULL, as.call(c(as.name(name), quote(seen), parameters))), globalenv())
  found <- numeric(length(need))
  others <- list()
  for (column in seq_along(need)) {
    writeBin(byte, calls)
    flush(calls)
    limit <- rule(observe(column))
    if (is.double(limit) && length(limit) == 1 && is.null(attributes(limit)) && !is.na(limit)) {
      found[column] <- limit
    } else {
      others[[length(others) + 1]] <- c(as.double(column), unusual(limit))
    }
  }
  list(found, others)
}

# Its kind, its names and its numbers; or else its text.
unusual <- function(limit) {
  is_number <- function(own) is.numeric(own) && length(own) == 1 && !is.na(own)
  named <- length(names(limit)) > 0 && all(nzchar(names(limit)))
  if (is_number(limit)) return(list("number", as.character(names(limit)), as.double(limit)))
  if (named && (is.list(limit) || is.numeric(limit)) && all(vapply(limit, is_number, NA))) {
    return(list("areas", names(limit), vapply(limit, as.double, 0)))
  }
  list("other", substr(sub("NA_(real|integer)_", "NA", deparse(limit, nlines = 1)), 1, 60), numeric())
}
