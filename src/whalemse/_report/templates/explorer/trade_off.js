// Any two statistics against each other.

const RISKS = /(^|:)(D1|lowest_depletion|final_depletion|delay_years)$/;

/** The statistic and the column of each axis. It opens on the bad tail of the risk, and on the median gain. */
function tradeOffAxes(view) {
  const withCode = (wanted) => view.present.find(({ code }) => code === wanted);
  const tellsApart = (statistic) => new Set(rules.map((rule) => overTrials(view, rule, statistic, "mean").value)).size > 1;
  const risk = withCode(opening.risk) ?? view.present.find(({ code }) => RISKS.test(code));
  const gain = withCode(opening.gain) ?? view.present.find((statistic) => statistic !== risk && tellsApart(statistic));
  const [across, up] = [offer("x-statistic", named(view.present), risk), offer("y-statistic", named(view.present), gain)];
  return [
    { statistic: across, column: offer("x-column", COLUMNS, across.better < 0 ? "p95" : "p5") },
    { statistic: up, column: offer("y-column", COLUMNS, "p50") },
  ];
}

/** A rule's point in each chosen trial that has both statistics. */
function pointsInTrials(view, rule, x, y) {
  const [acrosses, ups] = [x, y].map((side) => inEachTrial(view, rule, side.statistic, side.column));
  return acrosses.flatMap((across) => ups.filter((up) => up.trial === across.trial).map((up) => ({ place: up.trial.name, across, up })));
}

/** The worst on each axis may come from different trials, and would make a point that none has. So the axis across decides. */
function pointOverTrials(view, rule, x, y) {
  if (view.across === "mean") {
    const [across, up] = [x, y].map((side) => overTrials(view, rule, side.statistic, side.column));
    return { place: "the weighted mean", across, up };
  }
  const order = (one, other) => worstFirst(x.statistic, one.across, other.across) || worstFirst(y.statistic, one.up, other.up);
  const [worst = { across: {}, up: {} }] = pointsInTrials(view, rule, x, y).sort(order);
  return { ...worst, place: "the worst trial", worstTrial: worst.place };
}

function worstInWords(points) {
  const marked = points.filter(({ worstTrial }) => worstTrial).map(({ rule, worstTrial }) => `${worstTrial} for ${rule.name}`);
  if (!marked.length) return "No ticked trial has both statistics, so there is no worst trial to mark.";
  return `Each large mark is the trial that is worst in the statistic across: ${marked.join("; ")}.`;
}

function showTradeOff(view) {
  const [x, y] = tradeOffAxes(view);
  const hover = ({ rule, place, worstTrial, across, up }) =>
    `${asText(rule.name)}, ${asText(worstTrial ?? place)}<br>across: ${figure(across.value)} ± ${figure(across.error, 2)}<br>up: ${figure(up.value)} ± ${figure(up.error, 2)}`;
  const marks = (points) => ({
    x: points.map(({ across }) => across.value), y: points.map(({ up }) => up.value), mode: "markers", cliponaxis: false,
    hoverinfo: "text", hovertext: points.map(hover),
  });
  const inTrials = (byId("each-trial").checked ? chosen(rules) : []).map((rule) => ({
    rule, points: pointsInTrials(view, rule, x, y).map((point) => ({ rule, ...point })),
  }));
  const overAll = chosen(rules).map((rule) => ({ rule, ...pointOverTrials(view, rule, x, y) }));
  const small = inTrials.map(({ rule, points }) => ({
    ...marks(points), showlegend: false, marker: { color: colour(rule), symbol: symbol(rule), size: 6, opacity: 0.55 },
  }));
  const large = overAll.map((point) => {
    const { rule, worstTrial, across, up } = point;
    const bar = ({ error }) => ({ array: [2 * error], width: 0, thickness: 1, color: colour(rule) });
    return {
      ...marks([point]), name: shortened(worstTrial ? `${rule.name}, in ${worstTrial}` : rule.name), error_x: bar(across), error_y: bar(up),
      marker: { color: colour(rule), symbol: symbol(rule), size: 13, line: { color: "white", width: 1 } },
    };
  });
  const [acrossName, upName] = [x, y].map((side) => `${side.statistic.title}, ${columnTitle(side.column)}`);
  draw("trade-off", [...small, ...large], { xaxis: axis(acrossName, { across: true }), yaxis: axis(upName) });
  byId("worst-trials").textContent = view.across === "worst" ? worstInWords(overAll) : "";

  const rows = [...inTrials.flatMap(({ points }) => points), ...overAll].map(({ rule, place, worstTrial, across, up }) => [
    rule.name, place, across.value, across.error, up.value, up.error, worstTrial ?? "",
  ]);
  const shows = byId("worst-trials").textContent || "Each large mark is the weighted mean over the trials.";
  const about = aboutStatistics(view, [...new Set([x.statistic, y.statistic])], shows);
  keepNumbers("trade-off", ["procedure", "trial", acrossName, "its error", upName, "its error", "worst_trial"], rows, about);
}
