// One rule less another, replicate by replicate, which takes out the luck that they share.

const isNoise = ({ mean, noise }) => !(Math.abs(mean) > noise + 1e-12);

function differences(view, statistic, one, other) {
  return chosen(trials).flatMap((trial) => {
    const cell = view.cell(trial, statistic);
    if (!cell?.replicates) return [];
    return [paired(trial, cell.replicates, cell.values[one.index][0] - cell.values[other.index][0], one, other)];
  });
}

function ofTrial(part) {
  const ordered = part.values.toSorted((a, b) => a - b);
  const rank = Math.ceil(0.05 * ordered.length);
  const alone = meanAndNoise([{ ...part, trial: { ...part.trial, weight: 1 } }]);
  return { name: part.trial.name, ...alone, low: ordered[rank - 1], high: ordered.at(-rank) };
}

function inWords(whole, statistic, one, other, counted) {
  const where = counted.length > 1 ? `Over ${counted.length} trials` : `In ${counted[0].trial.name}`;
  const size = `${figure(whole.mean, 3)} ± ${figure(whole.noise, 2)}`;
  if (isNoise(whole)) return `${where}, ${one.name} and ${other.name} differ by no more than noise: ${size}.`;
  const better = ["worse", "", "better"][1 + statistic.better * Math.sign(whole.mean)];
  const side = whole.mean > 0 ? "higher" : "lower";
  return `${where}, it is ${side} with ${one.name} than with ${other.name}: ${size}.${better && ` So ${one.name} does ${better}.`}`;
}

function whyNoDifference(statistic, one, other) {
  if (!statistic) return "This page has no room for the replicates of these years.";
  return one === other ? "Pick two different rules." : "No trial with a weight above 0 has this statistic.";
}

function showDifference(view) {
  const referencesLast = chosen(rules).toSorted((a, b) => Boolean(a.reference) - Boolean(b.reference));
  const one = offer("one-rule", named(chosen(rules)), referencesLast[0]);
  const other = offer("other-rule", named(chosen(rules)), referencesLast.find((rule) => rule !== one));
  // A large run has room for the replicates of its main statistics only.
  const kept = view.present.filter((own) => chosen(trials).every((trial) => view.cell(trial, own)?.replicates !== null));
  const statistic = offer("gap-statistic", named(kept), kept.find(({ code }) => code === opening.gain));
  const parts = statistic && one !== other ? differences(view, statistic, one, other) : [];
  const counted = parts.filter(({ trial }) => trial.weight > 0);
  const whole = { name: "Weighted mean", ...meanAndNoise(counted) };
  byId("gap").textContent = counted.length ? inWords(whole, statistic, one, other, counted) : whyNoDifference(statistic, one, other);

  const shown = [...(counted.length > 1 ? [whole] : []), ...parts.map(ofTrial)];
  const y = shown.map((_, row) => row);
  const traces = [
    { x: shown.flatMap((own) => [own.low, own.high, null]), y: y.flatMap((row) => [row, row, null]), mode: "lines", hoverinfo: "skip",
      line: { color: pale(COLOURS[0], 0.2), width: 8 } },
    { x: shown.map((own) => own.mean), y, mode: "markers", hoverinfo: "text", cliponaxis: false,
      marker: { size: 9, color: shown.map((own) => (isNoise(own) ? "white" : COLOURS[0])), line: { color: COLOURS[0], width: 1.5 } },
      error_x: { array: shown.map((own) => own.noise), width: 0, thickness: 1.5, color: COLOURS[0] },
      hovertext: shown.map((own) => `${asText(own.name)}: ${figure(own.mean)} ± ${figure(own.noise, 2)}`) },
  ];
  const ticks = { tickvals: y, ticktext: shown.map((own) => shortened(own.name, 20)), range: [shown.length - 0.4, -0.6], showgrid: false };
  const xaxis = axis(`Difference in: ${statistic?.title ?? ""}`, { across: true, beside: 130, zeroline: true, zerolinecolor: "#1b2733", rangemode: "tozero" });
  draw("difference", traces, { xaxis, yaxis: axis("", ticks) }, 110 + Math.max(shown.length, 2) * (shown.length > 20 ? 16 : 26));
  const rows = shown.map((own) => [own.name, one.name, other.name, view.period, statistic.code, own.mean, own.noise, own.low, own.high]);
  const about = { ...aboutStatistics(view, statistic ? [statistic] : [], `${one.name} less ${other.name}.`), rules: [one, other], weighted: true };
  keepNumbers("difference", ["trial", "procedure", "less", "period", "statistic", "mean", "half_of_95_interval", "p5", "p95"], rows, about);
}
