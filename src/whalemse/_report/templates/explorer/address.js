// The view, kept in the fragment of the page's address. It names what differs from the view that the page opens on.

const NOUNS = { rule: rules, trial: trials, statistic: statistics };
const root = document.documentElement;
const contents = [...document.querySelectorAll("nav a")];

/** Tells this report from one of other results (FNV-1a). It ends the address, so it also shows that nothing was cut off. */
const FINGERPRINT = (() => {
  const text = byId("packed-description").textContent;
  let hash = 0x811c9dc5;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  return (hash >>> 0).toString(16).padStart(8, "0");
})();

function presentView() {
  const entries = [];
  for (const [noun, items] of Object.entries(NOUNS)) {
    for (const item of items) {
      if (item.chosen !== item.chosenAtFirst) entries.push([`${item.chosen ? "with" : "without"}-${noun}`, nameOf(item)]);
    }
  }
  for (const trial of trials) if (trial.weight !== 1) entries.push([`weight-of-${trial.name}`, trial.typedWeight]);
  entries.push(...[...picks].filter(isInForce));
  for (const box of switches()) if (box.checked !== box.defaultChecked) entries.push([box.id, box.checked ? "yes" : "no"]);
  return `${new URLSearchParams([...entries, ["report", FINGERPRINT]])}`;
}

/** A saved page has no fragment, so the markup holds the view too. So do the contents, for a link that opens in a new tab. */
function keepViewInPage() {
  root.dataset.keptView = presentView();
  for (const link of contents) link.href = `#at=${link.dataset.section}&${root.dataset.keptView}`;
}

function keepView() {
  keepViewInPage();
  showUnrestored([]);
  history.replaceState(null, "", `#${root.dataset.keptView}`);
}

/** Sets one entry of an address, and returns what kept it from doing so, if anything did. */
function restoreEntry(key, value) {
  const [, side, noun] = key.match(/^(with|without)-(rule|trial|statistic)$/) ?? [];
  const [, weighed] = key.match(/^weight-of-(.*)$/s) ?? [];
  const box = switches().find(({ id }) => id === key);
  if (noun) {
    const item = NOUNS[noun].find((item) => nameOf(item) === value);
    if (!item) return `This page has no ${noun} “${clipped(value)}”.`;
    item.chosen = side === "with";
  } else if (weighed !== undefined) {
    const trial = trials.find(({ name }) => name === weighed);
    if (!trial) return `This page has no trial “${clipped(weighed)}” to weight.`;
    setWeight(trial, value);
    return trial.weightFault;
  } else if (box && ["yes", "no"].includes(value)) {
    box.checked = value === "yes";
  } else if (byId(key)?.matches("#live select")) {
    picks.set(key, value);
  } else {
    return `“${clipped(value ? `${key}=${value}` : key)}” is not a choice on this page.`;
  }
}

/** Shows the view that the entries give, and returns sentences on what it could not restore. */
function restoreView(entries, refresh) {
  resetFilters();
  resetChoices();
  const choices = [...entries].filter(([key]) => key !== "at" && key !== "report");
  const faults = choices.map(([key, value]) => restoreEntry(key, value));
  listFilters();
  refresh();
  for (const [id, name] of [...picks].filter((pick) => !isInForce(pick))) {
    const label = byId(id).labels[0]?.firstChild.textContent.trim() ?? id;
    faults.push(`The choice “${label}” does not offer “${clipped(name)}” here.`);
    picks.delete(id);
  }
  if (entries.has("report") ? entries.get("report") !== FINGERPRINT : choices.length) {
    faults.push("The address was cut short, or was made for another report.");
  }
  return faults.filter(Boolean);
}

function showUnrestored(faults) {
  byId("unrestored").hidden = !faults.length;
  byId("unrestored").textContent = faults.length ? `This may not be the view that was kept. ${faults.join(" ")}` : "";
}

function goTo(place) {
  if (!place) return;
  place.tabIndex = -1;
  place.focus({ preventScroll: true });
  place.scrollIntoView();
}

/** An address that is bare, or that only names a place on the page, leaves the view that the page holds. */
function followAddress(refresh) {
  const fragment = location.hash.slice(1);
  const givesView = fragment && !byId(fragment);
  const entries = new URLSearchParams(givesView ? fragment : root.dataset.keptView);
  const place = byId(entries.get("at") ?? fragment);
  entries.delete("at");
  const isShown = document.body.dataset.ready && `${entries}` === root.dataset.keptView;
  const faults = isShown ? [] : restoreView(entries, refresh);
  if (!isShown) showUnrestored(faults);
  keepViewInPage();
  if (!givesView && `${entries}`) history.replaceState(null, "", `#${root.dataset.keptView}`);
  goTo(faults.length ? byId("unrestored") : place);
}

function watchAddress(refresh) {
  addEventListener("hashchange", () => followAddress(refresh));
  for (const link of contents) {
    // A second click leaves the address as it is, so the browser tells of no change.
    link.addEventListener("click", () => link.hash === location.hash && followAddress(refresh));
  }
}
