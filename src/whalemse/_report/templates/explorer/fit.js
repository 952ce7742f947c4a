// A trial's past, against the surveys that it was fitted to.

/** The 95% interval of a lognormal estimate with this CV. */
function withInterval([year, value, cv]) {
  const factor = Math.exp(1.96 * Math.sqrt(Math.log1p(cv ** 2)));
  return { year, value, low: value / factor, high: value * factor };
}

function showFit() {
  if (!byId("fit-plot")) return;
  const fitted = trials.filter((trial) => trial.fits.length);
  const trial = offer("fit-trial", named(fitted), chosen(fitted)[0]);
  const name = offer("fit-survey", trial.fits.map((own) => [own.name, own.name]));
  const { years, bands: [low, middle, high], estimates, unfitted } = trial.fits.find((own) => own.name === name);
  const counts = estimates.map(withInterval), others = unfitted.map(withInterval);
  const within = (year, value, from, to) => `${year}: ${figure(value)} (${figure(from)} to ${figure(to)})`;
  const points = (title, shown, marker) => ({
    name: title, x: shown.map((own) => own.year), y: shown.map((own) => own.value), mode: "markers", hoverinfo: "text", marker,
    error_y: { array: shown.map((own) => own.high - own.value), arrayminus: shown.map((own) => own.value - own.low), width: 0, thickness: 1.2 },
    hovertext: shown.map((own) => within(own.year, own.value, own.low, own.high)),
  });
  const traces = [
    ...band(years, low, high, COLOURS[0]),
    { name: "The fit", x: years, y: middle, mode: "lines", line: { color: COLOURS[0] }, hoverinfo: "text",
      hovertext: years.map((year, i) => within(year, middle[i], low[i], high[i])) },
    points("Surveys", counts, { color: COLOURS[1], size: 8 }),
    ...(others.length ? [points("Surveys that were not fitted", others, { color: "black", size: 8, symbol: "circle-open" })] : []),
  ];
  draw("fit", traces, { xaxis: axis("Year", { tickformat: "d" }), yaxis: axis("Whales", { rangemode: "tozero" }) }, 330);
  const rows = [
    ...years.map((year, i) => [trial.name, name, "fit", year, middle[i], low[i], high[i]]),
    ...counts.map((own) => [trial.name, name, "survey", own.year, own.value, own.low, own.high]),
    ...others.map((own) => [trial.name, name, "survey not fitted", own.year, own.value, own.low, own.high]),
  ];
  const drawnYears = rows.map(([, , , year]) => year);
  const period = `years ${Math.min(...drawnYears)} to ${Math.max(...drawnYears)}`;
  const about = { shows: `The fit to the survey ${name}.`, trials: [trial], rules: [], period, weighted: false };
  keepNumbers("fit", ["trial", "survey", "kind", "year", "whales", "low", "high"], rows, about);
}
