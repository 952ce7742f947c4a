/** Why the reader's choices give no answer, if they give none. */
function obstacles() {
  const badWeights = chosen(trials).map((trial) => trial.weightFault).filter(Boolean);
  if (badWeights.length) return badWeights;
  return chosen(rules).length && averaged().length ? [] : ["Tick at least one rule, and one trial with a weight above 0."];
}

function refresh() {
  offered.clear();
  showFilters();
  showFit();
  const view = scope();
  const reasons = obstacles();
  for (const id of ["answer", "quilt"]) byId(id).closest("section").classList.toggle("withheld", reasons.length > 0);
  if (reasons.length) return say(reasons);
  for (const id of ["quilt", "trade-off-plot", "difference-plot"]) byId(id).closest(".view").hidden = !view.present.length;
  showAnswer();
  showTrajectories();
  if (view.present.length) for (const show of [showQuilt, showTradeOff, showDifference]) show(view);
}

function changed() {
  refresh();
  keepView();
}

if (run.title) document.title = document.querySelector("h1").textContent = run.title;
for (const plot of document.querySelectorAll(".plot")) plot.replaceChildren(); // A saved page has them drawn already.
watchChoices(changed);
watchFilters(changed);
watchAddress(refresh);
followAddress(refresh);

let drawnWidth = plotWidth();
function refit() {
  if (drawnWidth === plotWidth()) return;
  drawnWidth = plotWidth();
  refresh();
  if (printing) splitWideTables();
}
addEventListener("resize", refit);
addEventListener("beforeprint", () => ((printing = true), refit()));
addEventListener("afterprint", () => ((printing = false), refit()));
document.body.dataset.ready = "true";
