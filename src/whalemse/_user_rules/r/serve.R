# Serves one whalemse process: reads a task, answers it, and quits when the socket closes.
# Nothing here is global, so a rule's file may clear the workspace.

(function(here, scratch, folder) {
  if (!l10n_info()[["UTF-8"]]) suppressWarnings(Sys.setlocale("LC_CTYPE", "C.UTF-8"))
  server <- new.env(parent = baseenv())
  server$scratch <- scratch
  server$folder <- folder
  for (part in c("exchange.R", "files.R", "describe.R", "limits.R")) sys.source(file.path(here, part), server)
  server$watch_files()
  ofile <- NULL
  frame <- environment()

  load <- function(path) {
    # Scripts look for their own path in sys.frame(1)$ofile, or in the arguments of Rscript.
    assign("ofile", path, frame)
    arguments <- c(commandArgs()[1], paste0("--file=", path))
    server$replace_in_base("commandArgs", function(trailingOnly = FALSE) if (trailingOnly) character() else arguments)
    options(keep.source = TRUE) # for the lines of errors
    source(path)
    list(R.version.string)
  }
  server$serve(list(load = load, describe = server$describe, limits = server$limits))
})(commandArgs(TRUE)[1], commandArgs(TRUE)[2], commandArgs(TRUE)[3])
