// Which rule, and why: the words of answer.py, for the chosen rules and trials.

const VERDICTS = {
  fails: { mark: "✗", words: "not safe", tone: "bad" },
  unclear: { mark: "?", words: "too close to call", tone: "doubtful" },
  meets: { mark: "✓", words: "safe", tone: "good" },
};
const NAMED = 3;
const { measure } = run;

const severity = ({ verdict }) => Object.keys(VERDICTS).indexOf(verdict);
const amount = (value) => (measure.scale * value).toFixed(measure.digits) + measure.unit;
const gives = (rule) => measure.phrase.replace("{}", amount(rule.mean));

/** The chosen rules from the most generous down, each with its gain and its worst trial. */
function standings() {
  const found = chosen(rules).map((rule) => {
    const own = chosen(trials).map((trial) => ({ trial, ...trial.verdicts[rule.index] }));
    const worst = own.reduce((one, other) => ((severity(other) - severity(one) || other.margin - one.margin) < 0 ? other : one));
    const parts = own.map(({ trial }) => ({ trial, mean: trial.gain.means[rule.index], values: line(trial.gain.replicates, rule.index) }));
    const count = (verdict) => own.filter((each) => each.verdict === verdict).length;
    return { ...rule, ...meanAndNoise(parts), worst, count };
  });
  return found.sort((one, other) => other.mean.toFixed(9) - one.mean.toFixed(9));
}

function isAsGood(rule, best) {
  const parts = chosen(trials).map((trial) => {
    const { means, replicates } = trial.gain;
    return paired(trial, replicates, means[best.index] - means[rule.index], best, rule);
  });
  const { mean, noise } = meanAndNoise(parts);
  return mean <= Math.max(noise, 10 ** -measure.digits / measure.scale);
}

function headline(safe) {
  const counted = chosen(trials);
  const everywhere = { 1: `in ${counted[0].name}`, 2: "in both trials" }[counted.length] ?? `in all ${counted.length} trials`;
  if (!safe.length) return `No rule is shown to be safe ${everywhere}.`;
  const [best, second] = safe;
  const equals = safe.filter((rule) => isAsGood(rule, best)).map((rule) => rule.name);
  if (equals.length > 1) {
    return `${listed(equals)} do equally well, as far as these replicates can tell. Each is safe ${everywhere}, and ${best.name} ${gives(best)}.`;
  }
  if (second) return `${best.name} does best. It is safe ${everywhere}, and ${gives(best)}, where ${second.name} ${gives(second)}.`;
  const only = chosen(rules).length > 1 ? "the only rule that is shown to be " : "";
  return `${best.name} is ${only}safe ${everywhere}. It ${gives(best)}.`;
}

function objections(group, verdict) {
  const said = group.slice(0, NAMED).map((rule) => {
    const more = rule.count(verdict) - 1;
    const others = more ? ` The same holds in ${more} more trial${more > 1 ? "s" : ""}.` : "";
    return `${rule.name} ${gives(rule)}, but is ${VERDICTS[verdict].words}: in ${rule.worst.trial.name}, ${rule.worst.reason}.${others}`;
  });
  const rest = group.slice(NAMED).map((rule) => rule.name);
  return rest.length ? [...said, `Also ${VERDICTS[verdict].words}: ${listed(rest)}.`] : said;
}

function caveats() {
  const hopeless = chosen(trials).filter((trial) => trial.hopeless).map((trial) => trial.name);
  const fails = (trial) => chosen(rules).some((rule) => trial.verdicts[rule.index].verdict === "fails");
  const borrowed = chosen(trials).some((trial) => trial.test === "objective, without a need" && fails(trial));
  return [
    hopeless.length && `Even with no hunt at all, the test fails in ${listed(hopeless)}.`,
    borrowed && "The test is the IWC's for subsistence hunts. It sets none for trials without a need, like the RMP's.",
  ].filter(Boolean);
}

function marked({ verdict, reason }, inFull) {
  const { mark, words, tone } = VERDICTS[verdict];
  return element("mark", { className: tone, title: `${words}: ${reason}` }, inFull ? `${mark} ${words}` : mark);
}

const say = (texts) => byId("answer").replaceChildren(...texts.map((text) => element("p", {}, text)));

function showAnswer() {
  const ranked = standings();
  const [safe, unclear, failing] = ["meets", "unclear", "fails"].map((own) => ranked.filter((rule) => rule.worst.verdict === own));
  say([headline(safe), ...objections(unclear, "unclear"), ...objections(failing, "fails"), ...caveats()]);
  const rows = [...safe, ...unclear, ...failing].map((rule) => [
    rule.name,
    marked(rule.worst, true),
    amount(rule.mean) + (rule.noise > 0 && rule.noise < Infinity ? ` ± ${amount(rule.noise)}` : ""),
    `${rule.count("meets")} of ${chosen(trials).length}`,
    `${rule.worst.trial.name}: ${rule.worst.reason}`,
  ]);
  byId("ranking").replaceChildren(table(["Rule", "Verdict", `${measure.title}, mean`, "Trials safe", "Its worst trial"], rows, 2));

  const of = (trial) => chosen(rules).map((rule) => ({ rule, ...trial.verdicts[rule.index] }));
  const grid = chosen(trials).map((trial) => [trial.name, ...of(trial).map((own) => marked(own, chosen(rules).length <= 6))]);
  byId("grid").querySelector(".scroll").replaceChildren(table(["Trial", ...chosen(rules).map((rule) => rule.name)], grid));
  const saved = chosen(trials).flatMap((trial) =>
    of(trial).map(({ rule, verdict, reason }) => [trial.name, trial.weight, rule.name, verdict, reason, trial.gain.means[rule.index]]),
  );
  keepNumbers("verdicts", ["trial", "weight", "procedure", "verdict", "reason", measure.title], saved);
}
