// What stands beside the answer: its warnings, a figure of the rules, and their table.

const MARKS = { fails: ["✗", "bad"], borderline: ["~", "doubtful"], unclear: ["?", "doubtful"], meets: ["✓", "good"] };
const MOST_CAUTIONS = 2; // Others are folded away.
const MOST_PLACES = 8;
const MOST_DRAWN = 12; // rules

const gainTitle = () => (countsStrikes() ? "Whales struck a year" : measure.title);

function extinctions() {
  const places = chosen(rules).flatMap((rule) =>
    chosen(trials)
      .filter((trial) => trial.extinct[rule.index])
      .map((trial) => {
        const count = trial.extinct[rule.index];
        return sentence(count > 1 ? "replicates" : "one replicate", { count: count.toLocaleString("en"), trial: trial.name, rule: rule.name });
      }),
  );
  const shown = [...places.slice(0, MOST_PLACES), ...(places.length > MOST_PLACES ? [sentence("and more")] : [])];
  return places.length ? [sentence("dies out", { places: shown.join("; ") })] : [];
}

function notes() {
  const names = (note, rule) => note.includes(`under "${rule.name}"`);
  const applies = (note) => !rules.some((rule) => names(note, rule)) || chosen(rules).some((rule) => names(note, rule));
  return [...new Set(chosen(trials).flatMap((trial) => trial.notes))].filter(applies).map((note) => {
    const having = chosen(trials).filter((trial) => trial.notes.includes(note));
    return having.length === chosen(trials).length ? note : `${listed(having.map((trial) => trial.name))}: ${note}`;
  });
}

function showCautions() {
  const all = [...extinctions(), ...notes()].map((text) => element("p", { className: "caution" }, text));
  const open = all.length > MOST_CAUTIONS + 1 ? MOST_CAUTIONS : all.length;
  const rest = all.slice(open);
  const folded = element("details", {}, element("summary", {}, `${rest.length} more caveats`), ...rest);
  byId("cautions").replaceChildren(...all.slice(0, open), ...(rest.length ? [folded] : []));
}

function marked({ finding, reason }, trial, inFull) {
  if (finding === NO_TEST) return NO_TEST;
  const [[mark, tone], words] = [MARKS[finding], wording.tests[trial.test][finding].replace(/^is /, "")];
  return element("mark", { className: tone, title: `${words}: ${reason}` }, inFull ? `${mark} ${words}` : mark);
}

function drawRules(candidates, stock) {
  byId("answer-figure").hidden = candidates.length < 2 || candidates.length > MOST_DRAWN;
  if (byId("answer-figure").hidden) return;
  // Where the rules give the same in all, the hunt in which they differ says more.
  const hunt = huntAtStake(candidates);
  const byHunt = hunt && hunt.high > hunt.low && candidates.every((rule) => isAsGood(rule, candidates[0]));
  const up = byHunt ? `${hunt.name}: whales struck a year` : gainTitle() + (measure.unit && ` (${measure.unit})`);
  const traces = candidates.map((rule) => ({
    name: shortened(rule.name, 24), x: [100 * stock.of(rule)], y: [byHunt ? hunt.of(rule) : measure.scale * rule.gain], mode: "markers",
    marker: { color: colour(rule), symbol: symbol(rule), size: 13, line: { color: "white", width: 1 } },
    hoverinfo: "text", hovertext: [`${asText(rule.name)} ${gives(rule)}<br>final stock: ${asLevel(stock.of(rule))} of K`],
  }));
  const width = plotWidth() < 800 ? plotWidth() : 420;
  const across = `${stockWords(stock)} at the end, 5% point (% of K)`.replace(/^the stock/, "Stock");
  const axes = { xaxis: axis(across, { rangemode: "nonnegative" }), yaxis: axis(up, { rangemode: "tozero" }) };
  draw("answer", traces, { ...axes, width, margin: { l: 55, r: 12, t: 20 + 20 * Math.ceil(traces.length / 3), b: 45 } }, 300);
}

byId("what-they-do").open = rules.length <= MOST_DRAWN;

function showRanking(candidates, references) {
  const ordered = [...candidates.toSorted((one, other) => FINDINGS.indexOf(other.worst.finding) - FINDINGS.indexOf(one.worst.finding)), ...references];
  const stock = stockAtStake(candidates.length ? candidates : references);
  drawRules(candidates, stock);
  byId("leader").replaceChildren(element("b", {}, ordered[0].name), ` ${ordered[0].description[0].toLowerCase()}${ordered[0].description.slice(1)}`);
  byId("what-they-do").querySelector("dl").replaceChildren(...ordered.flatMap((rule) => [element("dt", {}, rule.name), element("dd", {}, rule.description)]));

  const words = (text) => element("td", { className: "words" }, text);
  const nameOf = (rule) => element("td", { title: rule.description }, rule.name + (rule.reference ? " (for reference)" : ""));
  const gainOf = (rule) => {
    const parts = averaged().map((trial) => ({ trial, mean: trial.gain.means[rule.index], values: line(trial.gain.replicates, rule.index) }));
    const { noise } = meanAndNoise(parts);
    return amount(rule.gain) + (!selecting && noise > 0 && noise < Infinity ? ` ± ${amount(noise)}` : "");
  };
  const worstFor = (figure, shown) => (rule) => {
    const trial = worstTrial(rule, figure);
    return `${trial.name}: ${shown(figure(trial, rule))}`;
  };
  const met = (rule) => tested().filter((trial) => trial.verdicts[rule.index].finding === "meets").length;
  const finalStock = `${stockWords(stock)} at the end, over K, 5% point`.replace(/^the stock/, "Stock");
  const columns = [
    ["Rule", nameOf],
    tested().length && ["Verdict", (rule) => marked(rule.worst, rule.worstIn, true)],
    [`${gainTitle()}, ${selecting ? "median" : "mean"}`, gainOf],
    [finalStock, (rule) => asLevel(stock.of(rule))],
    tested().length && ["Trials passed", (rule) => `${met(rule)} of ${tested().length}`],
    tested().length && ["Its worst trial", (rule) => words(`${rule.worstIn.name}: ${rule.worst.reason}`)],
    !tested().length && ["Worst trial for the stock", worstFor(lowestStockIn, asLevel)],
    !tested().length && ["Worst trial for the catch", worstFor(gainIn, amount)],
  ].filter(Boolean);
  const rows = ordered.map((rule) => columns.map(([, cell]) => cell(rule)));
  byId("ranking").replaceChildren(table(columns.map(([title]) => title), rows, tested().length ? 2 : 1));
  if (tested().length) byId("ranking").querySelector("th:last-child").className = "words";

  const inFull = chosen(rules).length <= 6;
  const grid = chosen(trials).map((trial) => [trial.name, ...chosen(rules).map((rule) => marked(trial.verdicts[rule.index], trial, inFull))]);
  byId("grid").hidden = !tested().length;
  byId("grid").querySelector(".scroll").replaceChildren(table(["Trial", ...chosen(rules).map((rule) => rule.name)], grid));
  const saved = chosen(trials).flatMap((trial) =>
    chosen(rules).map((rule) => {
      const { verdict, reason } = trial.verdicts[rule.index];
      return [trial.name, trial.weight, rule.name, verdict, reason, gainIn(trial, rule)];
    }),
  );
  keepNumbers("verdicts", ["trial", "weight", "procedure", "verdict", "reason", measure.title], saved);
}
