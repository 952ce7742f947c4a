// Each view's numbers, to show or to save, and its figure.

const numbersOf = new Map();

function keepNumbers(view, header, rows) {
  numbersOf.set(view, { header, rows });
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

async function save(view, format) {
  const { header, rows } = numbersOf.get(view);
  const text = [header, ...rows].map((row) => `${row.map(csvCell).join(",")}\n`).join("");
  const plot = byId(`${view}-plot`);
  const href =
    format === "csv"
      ? `data:text/csv;charset=utf-8,${encodeURIComponent(`\ufeff${text}`)}`
      : await Plotly.toImage(plot, { format, width: plot.layout.width, height: plot.layout.height, scale: format === "png" ? 3 : 1 });
  element("a", { href, download: `${view}.${format}` }).click();
}

for (const holder of document.querySelectorAll("[data-view]")) {
  holder.querySelector("details")?.addEventListener("toggle", () => showNumbers(holder.dataset.view));
  for (const button of holder.querySelectorAll("button")) {
    button.addEventListener("click", () => save(holder.dataset.view, button.dataset.format));
  }
}
