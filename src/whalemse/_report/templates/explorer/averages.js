// Figures over the chosen trials, with their weights and their noise.

const sum = (values) => values.reduce((total, value) => total + value, 0);
const COLUMNS = run.columns.map((name) => [name, { mean: "mean", p50: "median" }[name] ?? `${name.slice(1)}% point`]);
const columnTitle = (column) => COLUMNS.find(([name]) => name === column)[1];

/** The choices that all views of statistics share. */
function scope() {
  const alike = trials.every((trial) => trial.lastPeriod === trials[0].lastPeriod);
  const periods = [...(alike ? [] : [["last", "each trial's last period"]]), ...run.periods.map((period) => [period, period])];
  const period = offer("period", periods, alike ? trials[0].lastPeriod : "last");
  const across = offer("across", [["mean", "the weighted mean"], ["worst", "the worst"]]);
  const periodOf = (trial) => (period === "last" ? trial.lastPeriod : period);
  const cell = (trial, { code }) => trial.byKey.get(`${periodOf(trial)} ${code}`);
  const present = statistics.filter((statistic) => chosen(trials).some((trial) => cell(trial, statistic)));
  return { period, periodOf, across, cell, present };
}

/** For keepNumbers: what a view of these statistics rests on. Not every trial has every statistic, or every period. */
function aboutStatistics(view, shown, shows) {
  const itsTrials = chosen(trials).filter((trial) => shown.some((statistic) => view.cell(trial, statistic)));
  const gaps = shown.flatMap((statistic) => {
    const having = itsTrials.filter((trial) => view.cell(trial, statistic)).map(({ name }) => name);
    return having.length < itsTrials.length ? [`${statistic.code} is only in ${having.join(", ")}.`] : [];
  });
  return { shows: [shows, ...gaps].join(" "), trials: itsTrials, period: yearsIn(itsTrials, view.periodOf), weighted: view.across === "mean" };
}

/** A rule's figure from the summary in each chosen trial that has it. */
function inEachTrial({ cell }, rule, statistic, column) {
  const at = run.columns.indexOf(column);
  return chosen(trials).flatMap((trial) => {
    const found = cell(trial, statistic);
    const value = found?.values[rule.index][at] ?? null;
    return value === null ? [] : [{ trial, value, error: found.errors[rule.index][at] }];
  });
}

/** For sorting a statistic's figures, with the worst first. Where neither way is better, that is the lowest. */
const worstFirst = (statistic, one, other) => (statistic.better || 1) * (one.value - other.value);

/** Trials share their luck, so their errors are added as if they all went the same way. */
function overTrials(view, rule, statistic, column) {
  const each = inEachTrial(view, rule, statistic, column);
  if (view.across === "worst" && each.length) {
    const worst = each.toSorted((one, other) => worstFirst(statistic, one, other))[0];
    return { ...worst, from: `in ${worst.trial.name}` };
  }
  const counted = each.filter(({ trial }) => trial.weight > 0);
  const mean = (key) => sum(counted.map((part) => part.trial.weight * part[key])) / sum(counted.map(({ trial }) => trial.weight));
  return { value: mean("value"), error: mean("error"), from: `over ${counted.length} of ${averaged().length} trials` };
}

/**
 * The weighted mean of parts, with half its 95% interval, as in answer.py. Each part has a trial, its exact mean, and
 * the values of its first replicates.
 */
function meanAndNoise(parts) {
  const weights = sum(parts.map(({ trial }) => trial.weight));
  const mean = sum(parts.map((part) => part.trial.weight * part.mean)) / weights;
  const random = parts.filter(({ trial }) => !trial.exact && trial.weight > 0);
  const freedom = Math.min(...random.map(({ values }) => values.length)) - 1;
  if (!random.length || !freedom) return { mean, noise: random.length ? Infinity : 0 };
  const shares = [];
  for (const { trial, values } of random) {
    const centre = sum(values) / values.length;
    const scale = trial.weight / weights / Math.sqrt(trial.replicates * (values.length - 1));
    values.forEach((value, i) => (shares[i] = (shares[i] ?? 0) + scale * (value - centre)));
  }
  const student = 1.96 + 2.37 / freedom + 2.8 / freedom ** 2 + 5.5 / freedom ** 3;
  return { mean, noise: student * Math.sqrt(sum(shares.map((share) => share ** 2))) };
}

function paired(trial, replicates, mean, one, other) {
  const others = line(replicates, other.index);
  return { trial, mean, values: line(replicates, one.index).map((value, i) => value - others[i]) };
}
