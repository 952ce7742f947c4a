function refresh() {
  showFilters();
  showFit();
  const view = scope();
  const possible = chosen(rules).length > 0 && chosen(trials).some((trial) => trial.weight > 0);
  for (const id of ["ranking", "grid"]) byId(id).hidden = !possible;
  document.querySelector('[data-view="verdicts"]').hidden = !possible;
  for (const id of ["quilt", "trade-off-plot", "trajectories-plot", "difference-plot"]) {
    byId(id).closest(".view").hidden = !possible || (!view.present.length && id !== "trajectories-plot");
  }
  if (!possible) return say(["Tick at least one rule, and one trial with a weight above 0."]);
  showAnswer();
  showTrajectories();
  if (view.present.length) for (const show of [showQuilt, showTradeOff, showDifference]) show(view);
}

resetFilters();
watchFilters(refresh);
refresh();

let drawnWidth = plotWidth();
function refit() {
  if (drawnWidth === plotWidth()) return;
  drawnWidth = plotWidth();
  refresh();
}
addEventListener("resize", refit);
addEventListener("beforeprint", () => ((printing = true), refit()));
addEventListener("afterprint", () => ((printing = false), refit()));
document.body.dataset.ready = "true";
