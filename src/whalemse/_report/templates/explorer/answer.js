// Which rule, and why, for the chosen rules and trials. It picks the sentences of wording.py as answer.py does.

const NAMED = 3;
const NO_TEST = "no test";
const FINDINGS = ["fails", "borderline", "unclear", "meets", NO_TEST]; // from the worst
const { measure, wording, selectionOrder } = run;
const selecting = selectionOrder.length > 0;

const filled = (template, values) => template.replace(/\{(\w+)\}/g, (_, name) => values[name]);
const sentence = (key, values = {}) => filled(wording.sentences[key], values);
const fixed = (value, digits) => (value + 1e-9).toFixed(digits);
const rounded = (value) => Number(value.toFixed(9));
const asLevel = (value) => `${fixed(100 * value, 1)}%`;
const amount = (value) => fixed(measure.scale * value, measure.digits) + measure.unit;
const tested = () => chosen(trials).filter((trial) => trial.test !== NO_TEST);
const gainIn = (trial, rule) => (selecting ? trial.ranking[0] : trial.gain.means)[rule.index];

/** Below 0 if the first list of numbers sorts before the second. */
const inOrder = (one, other) => one.map((value, i) => value - other[i]).find(Boolean) ?? 0;
/** The first item whose list of numbers sorts first. */
const least = (items, key) => items.reduce((one, other) => (inOrder(key(other), key(one)) < 0 ? other : one));

function meanOver(some, figure) {
  return sum(some.map((trial) => trial.weight * figure(trial))) / sum(some.map((trial) => trial.weight));
}

/** The chosen rules from the most generous down, each with its gain and its worst trial. */
function standings() {
  const severity = (verdict) => [FINDINGS.indexOf(verdict.finding), verdict.within_noise ? 0 : 1, verdict.margin];
  const found = chosen(rules).map((rule) => {
    const worstIn = least(chosen(trials), (trial) => severity(trial.verdicts[rule.index]));
    const gain = meanOver(averaged(), (trial) => gainIn(trial, rule));
    const low = selecting ? meanOver(averaged(), (trial) => trial.ranking[1][rule.index]) : 0;
    const place = selectionOrder.includes(rule.name) ? selectionOrder.indexOf(rule.name) : selectionOrder.length;
    return { ...rule, gain, worstIn, worst: worstIn.verdicts[rule.index], rank: [-rounded(gain), -rounded(low), place] };
  });
  return found.sort((one, other) => inOrder(one.rank, other.rank));
}

/** Each stock's or each hunt's figure among some rules. */
function spreads(some, kind) {
  const valuesIn = (trial, name) => trial[kind].find(([other]) => other === name)?.[1];
  return [...new Set(averaged().flatMap((trial) => trial[kind].map(([name]) => name)))].map((name) => {
    const having = averaged().filter((trial) => valuesIn(trial, name));
    const of = (rule) => rounded(meanOver(having, (trial) => valuesIn(trial, name)[rule.index]));
    const [lowest, highest] = [1, -1].map((sign) => least(some, (rule) => [sign * of(rule)]));
    return { name, of, least: lowest, most: highest, low: of(lowest), high: of(highest) };
  });
}

function huntAtStake(some) {
  const found = spreads(some, "hunts");
  return found.length ? least(found, ({ low, high }) => [-rounded((high - low) / (high || 1))]) : null;
}

const stockAtStake = (some) => least(spreads(some, "stocks"), ({ low, high }) => [-rounded(high - low), rounded(low)]);

function stockWords({ name }) {
  const names = new Set(chosen(trials).flatMap((trial) => trial.stocks.map(([stock]) => stock)));
  return names.size > 1 ? sentence("a stock", { stock: name }) : sentence("the stock");
}

const stockInSentence = (spread) => (averaged().length > 1 ? sentence("on average", { stock: stockWords(spread) }) : stockWords(spread));

const countsStrikes = () => measure.name === "whales" && averaged().every((trial) => trial.landed);

function gives(rule) {
  if (countsStrikes()) {
    return sentence("lands", { strikes: amount(rule.gain), landed: fixed(meanOver(averaged(), (trial) => trial.landed[rule.index]), 2) });
  }
  return filled(measure.phrase, { figure: amount(rule.gain) });
}

function testWords() {
  const tests = new Set(tested().map((trial) => trial.test));
  return wording.tests[tests.size === 1 ? tested()[0].test : "several"];
}

const described = new Set();

/** With its description where it first stands. */
function place(trial) {
  const first = trial.description && !described.has(trial);
  described.add(trial);
  return first ? sentence("described", { trial: trial.name, description: trial.description }) : trial.name;
}

function isAsGood(rule, best) {
  const parts = averaged().map((trial) => {
    const { means, replicates } = trial.gain;
    return paired(trial, replicates, means[best.index] - means[rule.index], best, rule);
  });
  const { mean, noise } = meanAndNoise(parts);
  return mean <= Math.max(noise, 10 ** -measure.digits / measure.scale);
}

function whatDiffers(some) {
  const [hunt, stock, said] = [huntAtStake(some), stockAtStake(some), []];
  const ends = (spread, shown) => ({ least: spread.least.name, most: spread.most.name, low: shown(spread.low), high: shown(spread.high) });
  const [ofHunt, ofStock] = [hunt && ends(hunt, (value) => fixed(value, 2)), ends(stock, asLevel)];
  if (hunt && ofHunt.low !== ofHunt.high) said.push(sentence("hunt differs", { hunt: hunt.name, ...ofHunt }));
  if (ofStock.low !== ofStock.high) said.push(sentence("stock differs", { stock: stockInSentence(stock), ...ofStock }));
  return said.length ? [said.join(" ")] : [];
}

function everywhere() {
  const count = tested().length;
  if (count === 1) return sentence("in one", { trial: tested()[0].name });
  const all = count === 2 ? sentence("in two") : sentence("in all", { count });
  return count === chosen(trials).length ? all : sentence("with a test", { everywhere: all });
}

function headline(passing, candidates) {
  const values = { everywhere: everywhere(), meets: testWords().meets, to_meet: testWords()["to meet"] };
  if (!passing.length) return [sentence(selecting ? "none selected" : "none meets", values)];
  const [best, second] = passing;
  Object.assign(values, { rule: best.name, gives: gives(best) }, second && { second: second.name, second_gives: gives(second) });
  if (selecting) {
    const asRun = [...rules, ...trials].every((item) => item.chosen) && trials.every((trial) => trial.weight === 1);
    const doubt = best.worst.within_noise && sentence("within noise", { trial: place(best.worstIn), reason: best.worst.reason });
    const said = [sentence(asRun ? "selected" : "would be selected", values), second && sentence("next", values), doubt];
    return [...said.filter(Boolean), ...whatDiffers(candidates)];
  }
  const equals = passing.filter((rule) => isAsGood(rule, best));
  if (equals.length > 1) {
    const differences = whatDiffers(equals);
    return [...differences, sentence(differences.length ? "equal but" : "equal", { ...values, rules: listed(equals.map((rule) => rule.name)) })];
  }
  return [sentence(second ? "best" : candidates.length > 1 ? "only" : "alone", values), ...whatDiffers(candidates)];
}

function objection(rule) {
  const { finding, reason } = rule.worst;
  const words = wording.tests[rule.worstIn.test][finding];
  const said = sentence("objection", { rule: rule.name, gives: gives(rule), finding: words, trial: place(rule.worstIn), reason });
  const count = chosen(trials).filter((trial) => trial.verdicts[rule.index].finding === finding).length - 1;
  return count ? said + sentence(count > 1 ? "in more" : "in one more", { count }) : said;
}

function byVerdicts(candidates) {
  const withFinding = (finding) => candidates.filter((rule) => rule.worst.finding === finding);
  const said = withFinding("meets").length || selecting || candidates.length > 1 ? headline(withFinding("meets"), candidates) : [];
  for (const finding of ["unclear", "borderline", "fails"]) {
    const rest = withFinding(finding).slice(NAMED).map((rule) => rule.name);
    said.push(...withFinding(finding).slice(0, NAMED).map(objection));
    if (rest.length) said.push(sentence(rest.length > 1 ? "also" : "also one", { rules: listed(rest), finding: testWords()[finding] }));
  }
  return withFinding("meets").length ? said : [...said, ...whatDiffers(candidates)];
}

const lowestStockIn = (trial, rule) => Math.min(...trial.stocks.map(([, values]) => values[rule.index]));
const worstTrial = (rule, figure) => least(chosen(trials), (trial) => [rounded(figure(trial, rule))]);

function worstTrials(candidates, key, figure) {
  const worst = candidates.map((rule) => worstTrial(rule, figure));
  const said = [...new Set(worst)].map((trial) => {
    const names = candidates.filter((_, at) => worst[at] === trial).map((rule) => rule.name);
    const all = names.length === worst.length && names.length > 1;
    return sentence(key, { trial: place(trial), rules: all ? sentence("every rule") : listed(names) });
  });
  return said.slice(0, NAMED);
}

function asTradeOff(candidates) {
  const [bold, stock] = [candidates[0], stockAtStake(candidates)];
  const values = { bold: bold.name, careful: stock.most.name, stock: stockInSentence(stock) };
  const key = candidates.length === 1 ? "one rule" : stock.most === bold ? "no trade-off" : "trade-off";
  const said = [sentence(key, { ...values, gives: gives(bold), level: asLevel(stock.high) })];
  if (stock.most !== bold) said.push(sentence("other side", { ...values, gives: gives(stock.most), level: asLevel(stock.of(bold)) }));
  if (chosen(trials).length > 1) {
    said.push([...worstTrials(candidates, "worst for the stock", lowestStockIn), ...worstTrials(candidates, "worst for the catch", gainIn)].join(" "));
  }
  return [...said, sentence("no test")];
}

function ofReferences(references) {
  const key = tested().length ? "judged reference" : "reference";
  const said = references.map((rule) => sentence(key, { rule: rule.name, gives: gives(rule), finding: testWords()[rule.worst.finding] }));
  return said.length ? [said.join(" ")] : [];
}

function caveats() {
  const naming = (key, test) => {
    const names = chosen(trials).filter(test).map((trial) => trial.name);
    return names.length ? [sentence(key, { trials: listed(names) })] : [];
  };
  const [[start, stop], count] = [averaged()[0].period, averaged().length];
  const alike = averaged().every(({ period }) => period[0] === start && period[1] === stop);
  const weighted = averaged().some((trial) => trial.weight !== averaged()[0].weight);
  const figures = sentence("figures", {
    averages: count > 1 ? sentence(weighted ? "weighted averages" : "averages", { count }) : "",
    period: alike ? sentence("years", { start, stop }) : sentence("last periods"),
  });
  const capacities = ["first K", "moving K"].flatMap((key) => naming(key, (trial) => trial.changingCapacity === key));
  return [
    ...naming("hopeless", (trial) => trial.hopeless),
    ...(tested().length ? naming("untested", (trial) => trial.test === NO_TEST) : []),
    [figures, ...(selecting ? [sentence("medians")] : []), ...capacities].join(" "),
  ];
}

function say(texts) {
  byId("answer").replaceChildren(...texts.map((text) => element("p", {}, text)));
  for (const id of ["leader", "cautions"]) byId(id).replaceChildren();
  byId("answer-figure").hidden = true;
}

function showAnswer() {
  described.clear();
  const every = standings();
  const [candidates, references] = [false, true].map((kind) => every.filter((rule) => rule.reference === kind));
  const opening = !candidates.length ? [sentence("only references")] : tested().length ? byVerdicts(candidates) : asTradeOff(candidates);
  say([...opening, ...ofReferences(references), ...caveats()]);
  showCautions();
  showRanking(candidates, references);
}
