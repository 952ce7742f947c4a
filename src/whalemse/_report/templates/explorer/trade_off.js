// Any two statistics against each other.

const RISKS = /(^|:)(D1|lowest_depletion|final_depletion|delay_years)$/;

function showTradeOff(view) {
  const options = named(view.present);
  const tellsApart = (statistic) => new Set(rules.map((rule) => overTrials(view, rule, statistic, "mean").value)).size > 1;
  const risk = view.present.find(({ code }) => RISKS.test(code));
  const [x, y] = [["x", risk, "p5"], ["y", view.present.find((own) => own !== risk && tellsApart(own)), "p50"]].map(
    ([side, usual, column]) => ({ statistic: offer(`${side}-statistic`, options, usual), column: offer(`${side}-column`, COLUMNS, column) }),
  );
  const rows = [];
  const point = (rule, place, across, up) => {
    rows.push([rule.name, place, across.value, across.error, up.value, up.error]);
    return `${asText(rule.name)}, ${asText(place)}<br>across: ${figure(across.value)} ± ${figure(across.error, 2)}<br>up: ${figure(up.value)} ± ${figure(up.error, 2)}`;
  };
  const small = (byId("each-trial").checked ? chosen(rules) : []).map((rule) => {
    const [across, up] = [x, y].map((side) => inEachTrial(view, rule, side.statistic, side.column));
    const pairs = across.flatMap((one) => up.filter((other) => other.trial === one.trial).map((other) => [one, other]));
    return {
      x: pairs.map(([one]) => one.value), y: pairs.map(([, other]) => other.value), mode: "markers", showlegend: false, hoverinfo: "text",
      marker: { color: colour(rule), symbol: symbol(rule), size: 6, opacity: 0.55 },
      hovertext: pairs.map(([one, other]) => point(rule, one.trial.name, one, other)),
    };
  });
  const large = chosen(rules).map((rule) => {
    const [across, up] = [x, y].map((side) => overTrials(view, rule, side.statistic, side.column));
    const bar = ({ error }) => ({ array: [2 * error], width: 0, thickness: 1, color: colour(rule) });
    return {
      name: shortened(rule.name), x: [across.value], y: [up.value], mode: "markers", error_x: bar(across), error_y: bar(up), hoverinfo: "text",
      marker: { color: colour(rule), symbol: symbol(rule), size: 13, line: { color: "white", width: 1 } },
      hovertext: [point(rule, view.across === "worst" ? "the worst trial" : "the weighted mean", across, up)],
    };
  });
  const [across, up] = [x, y].map((side) => `${side.statistic.title}, ${columnTitle(side.column)}`);
  draw("trade-off", [...small, ...large], { xaxis: axis(across, { across: true }), yaxis: axis(up) });
  keepNumbers("trade-off", ["procedure", "trial", across, "its error", up, "its error"], rows);
}
