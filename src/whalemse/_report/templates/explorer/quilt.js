// Rules by statistics.

/** From 0 to 1. Going down from the best, a rule gets a new shade only once it is worse by more than noise. */
function shades(cells, better) {
  const known = cells.filter((cell) => Number.isFinite(cell.value)).sort((one, other) => better * (other.value - one.value));
  const range = Math.abs(known[0]?.value - known.at(-1)?.value);
  const found = new Map();
  let leader = known[0];
  for (const cell of better ? known : []) {
    if (Math.abs(leader.value - cell.value) > 1.96 * Math.hypot(leader.error, cell.error) + 1e-12) leader = cell;
    found.set(cell, 1 - Math.abs(known[0].value - leader.value) / (range || 1));
  }
  return leader === known[0] ? new Map() : found;
}

function showQuilt(view) {
  const column = offer("quilt-column", COLUMNS, "p50");
  const shown = chosen(view.present);
  const columns = shown.map((statistic) => {
    const cells = chosen(rules).map((rule) => overTrials(view, rule, statistic, column));
    return { statistic, cells, shade: shades(cells, statistic.better) };
  });
  const rows = chosen(rules).map((rule, row) => [
    rule.name,
    ...columns.map(({ statistic, cells, shade }) => {
      const { value, error, from } = cells[row];
      const title = `${rule.name}\n${statistic.title}, ${columnTitle(column)}, ${from}: ${figure(value, 6)}`;
      const cell = element("td", { title }, figure(value), element("small", {}, `± ${figure(error, 2)}`));
      if (shade.has(cells[row])) cell.style.background = pale(COLOURS[0], 0.05 + 0.4 * shade.get(cells[row]));
      return cell;
    }),
  ]);
  byId("quilt").replaceChildren(table(["Rule", ...shown.map((statistic) => statistic.title)], rows));
  const saved = chosen(rules).flatMap((rule, row) =>
    columns.map(({ statistic, cells }) => [rule.name, view.period, statistic.code, column, cells[row].from, cells[row].value, cells[row].error]),
  );
  const across = view.across === "worst" ? "each figure from its worst trial" : "as the weighted mean over the trials";
  const about = aboutStatistics(view, shown, `The ${columnTitle(column)} of the replicates, ${across}.`);
  keepNumbers("quilt", ["procedure", "period", "statistic", "of_replicates", "trials", "value", "error"], saved, about);
}
