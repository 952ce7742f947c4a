# Serves one whalemse process: reads a task, answers it, and quits when the socket closes.
# Nothing here is global, so a rule's file may clear the workspace.

(function(here, scratch) {
  if (!l10n_info()[["UTF-8"]]) suppressWarnings(Sys.setlocale("LC_CTYPE", "C.UTF-8"))
  server <- new.env(parent = baseenv())
  server$scratch <- scratch
  for (part in c("exchange.R", "files.R", "describe.R", "limits.R")) sys.source(file.path(here, part), server)
  server$watch_files()
  ofile <- NULL # Scripts look for their own path in sys.frame(1)$ofile.
  frame <- environment()

  load <- function(path) {
    assign("ofile", path, frame)
    source(path, keep.source = TRUE)
    list()
  }
  server$serve(list(load = load, describe = server$describe, limits = server$limits))
})(commandArgs(TRUE)[1], commandArgs(TRUE)[2])
