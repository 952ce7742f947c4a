// Each view's numbers, to show or to save, its figure, and a copy of the whole page.

const numbersOf = new Map();

/** Such as "years 0-100", or with each trial's name where they differ. */
function yearsIn(someTrials, periodOf) {
  const periods = [...new Set(someTrials.map(periodOf))];
  const where = (period) => someTrials.filter((trial) => periodOf(trial) === period).map(({ name }) => name).join(", ");
  return periods.map((period) => (periods.length > 1 ? `years ${period} in ${where(period)}` : `years ${period}`)).join("; ");
}

/**
 * `about` says what the numbers rest on, for the saved files. It may give `shows` (a sentence), `trials`, `rules`,
 * `period` (words) and `weighted`. The defaults are those of the answer: all that is chosen, weighted, over its years.
 */
function keepNumbers(view, header, rows, about = {}) {
  const { shows = "", trials: itsTrials = chosen(trials), rules: itsRules = chosen(rules), weighted = true } = about;
  const names = (items) => items.map(({ name }) => name).join("; ") || "none";
  const basis = {
    shows: `${document.title}. ${shows}`.trim(),
    trials: names(itsTrials),
    rules: names(itsRules),
    period: about.period ?? yearsIn(itsTrials, ({ period }) => period.join("-")),
    weights: itsTrials.map(withWeight).join("; ") + (weighted ? "" : " (not used in this view)"),
  };
  numbersOf.set(view, { header, rows, basis });
  showNumbers(view);
}

function showNumbers(view) {
  const holder = document.querySelector(`[data-view="${view}"] details[open] .numbers`);
  if (!holder || !numbersOf.has(view)) return;
  const { header, rows } = numbersOf.get(view);
  const shown = (cell) => (typeof cell === "string" || Number.isInteger(cell) ? `${cell}` : figure(cell));
  holder.replaceChildren(table(header, rows.map((row) => row.map(shown))));
}

/** A text that a spreadsheet would take for a formula gets an apostrophe, as in summary.csv. */
function csvCell(cell) {
  if (typeof cell !== "string") return Number.isFinite(cell) ? `${Number(cell.toPrecision(7))}` : "";
  return `"${(/^\s*[=+\-@]|^[\t\r]/.test(cell) ? `'${cell}` : cell).replaceAll('"', '""')}"`;
}

/** The basis is in columns of every row, and not in a heading, so that any program still reads a plain table. */
function csvFile({ header, rows, basis }) {
  const lines = [[...header, ...Object.keys(basis).map((key) => `view_${key}`)], ...rows.map((row) => [...row, ...Object.values(basis)])];
  return new Blob(["\ufeff", ...lines.map((cells) => `${cells.map(csvCell).join(",")}\n`)], { type: "text/csv;charset=utf-8" });
}

/** A view with no plot is drawn from its table, which has the view's name as its id. */
async function figureFile(view, format) {
  const { shows, trials, rules, period, weights } = numbersOf.get(view).basis;
  const plot = byId(`${view}-plot`);
  const picture = plot ? await pictureOfPlot(plot) : pictureOfTable(byId(view).querySelector("table"));
  const caption = [shows, byId(`${view}-caption`)?.textContent ?? "", `Trials: ${trials}`, `Rules: ${rules}`, `Period: ${period}`, `Weights: ${weights}`];
  return (format === "png" ? pngFile : svgFile)(withCaption(picture, caption));
}

/** The page as it stands, with the view that address.js keeps in its markup. */
function copyOfPage() {
  const copy = document.documentElement.cloneNode(true);
  for (const link of copy.querySelectorAll("a.svg")) link.removeAttribute("href"); // It would hold each figure twice.
  return new Blob(["<!doctype html>\n", copy.outerHTML], { type: "text/html;charset=utf-8" });
}

function download(name, file) {
  const href = URL.createObjectURL(file);
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 600_000); // The reader may first be asked where to put it.
}

async function save(view, format) {
  download(`${view}.${format}`, format === "csv" ? csvFile(numbersOf.get(view)) : await figureFile(view, format));
}

for (const holder of document.querySelectorAll("[data-view]")) {
  holder.querySelector("details")?.addEventListener("toggle", () => showNumbers(holder.dataset.view));
  for (const button of holder.querySelectorAll("button")) {
    button.addEventListener("click", () => save(holder.dataset.view, button.dataset.format));
  }
}
byId("save-copy").addEventListener("click", () => download("report-view.html", copyOfPage()));
