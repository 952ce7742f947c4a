// A stock or a hunt year by year, as bands or as one replicate.

const MOST_BANDS = 4; // More would hide each other.

function showTrajectories() {
  const atStake = chosen(trials).find(({ series }) => series.some(({ title }) => title === opening.series));
  const trial = offer("path-trial", named(chosen(trials)), atStake);
  const title = offer("path-series", trial.series.map(({ title }) => [title, title]), opening.series);
  const series = trial.series.find((each) => each.title === title);
  const singles = Array.from({ length: series.singles.shape[1] }, (_, replicate) => [replicate, `replicate ${replicate}`]);
  const kinds = [["bands", "medians with bands"], ["median", "medians"], ["low", "5% points"], ...singles];
  const kind = offer("path-kind", kinds, chosen(rules).length > MOST_BANDS ? "median" : "bands");
  const single = typeof kind === "number";

  const lines = chosen(rules).map((rule) => ({ name: rule.name, source: series, row: rule.index, color: colour(rule), dash: dash(rule) }));
  if (series.unhunted) lines.push({ name: "(no hunt)", source: series.unhunted, row: 0, color: GREY, dash: "2px,2px" });
  const rows = [];
  const traces = lines.flatMap(({ name, source, row, color, dash }) => {
    const [low, middle, high] = [0, 1, 2].map((level) => line(source.bands, row, level));
    const y = single ? line(source.singles, row, kind) : kind === "low" ? low : middle;
    trial.years.forEach((year, i) => rows.push([trial.name, title, name, year, ...(single ? [kind, y[i]] : [low[i], middle[i], high[i]])]));
    const range = (i) => (kind === "bands" ? ` (${figure(low[i])} to ${figure(high[i])})` : "");
    const hovertext = trial.years.map((year, i) => `${asText(name)}<br>${year}: ${figure(y[i])}${range(i)}`);
    const own = { name: shortened(name), x: trial.years, y, mode: "lines", line: { color, dash, width: 2 }, hoverinfo: "text", hovertext };
    return [...(kind === "bands" && source === series ? band(trial.years, low, high, color) : []), own];
  });
  const level = { type: "line", xref: "paper", x0: 0, x1: 1, y0: series.level, y1: series.level, line: { width: 1, dash: "dot" },
    label: { text: "MSYL", textposition: "start", yanchor: "top" } };
  const axes = { xaxis: axis("Year", { tickformat: "d" }), yaxis: axis(title, { rangemode: "tozero" }) };
  draw("trajectories", traces, { ...axes, shapes: series.level ? [level] : [] });
  const shows = `${title}, as ${kinds.find(([value]) => value === kind)[1]}.`;
  const about = { shows, trials: [trial], period: `years ${trial.years[0]} to ${trial.years.at(-1)}`, weighted: false };
  keepNumbers("trajectories", ["trial", "series", "procedure", "year", ...(single ? ["replicate", "value"] : ["p5", "p50", "p95"])], rows, about);
}
