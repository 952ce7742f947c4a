// Which rules, trials and statistics count.

const FILTERS = { rules, trials, statistics };
const STATISTICS_AT_FIRST = 8;

function resetFilters() {
  const atStake = statistics.filter(({ code }) => opening.statistics?.includes(code));
  const atFirst = new Set([...rules, ...trials, ...(atStake.length ? atStake : statistics.slice(0, STATISTICS_AT_FIRST))]);
  for (const item of Object.values(FILTERS).flat()) item.chosen = item.chosenAtFirst = atFirst.has(item);
  for (const trial of trials) setWeight(trial, "1");
}

function listFilters() {
  for (const [name, items] of Object.entries(FILTERS)) byId(name).querySelector("ul").replaceChildren(...items.map(entry));
}

function entry(item) {
  const box = element("input", { type: "checkbox", defaultChecked: item.chosen });
  box.onchange = () => (item.chosen = box.defaultChecked = box.checked);
  const about = item.description ? [" ", element("small", {}, item.description)] : [];
  const label = element("label", {}, box, " ", item.title ?? item.name, ...about);
  return element("li", {}, label, ...(trials.includes(item) ? weightBox(item) : []));
}

function watchFilters(changed) {
  byId("trials").addEventListener("input", ({ target }) => target.matches(".weight") && changed());
  byId("reset").addEventListener("click", () => {
    resetFilters();
    resetChoices();
    listFilters();
    changed();
  });
  for (const [name, items] of Object.entries(FILTERS)) {
    const menu = byId(name);
    menu.open = false; // A page may have been saved with it open.
    for (const button of menu.querySelectorAll("[data-all]")) {
      button.addEventListener("click", () => {
        for (const item of items) item.chosen = button.dataset.all === "true";
        listFilters();
        changed();
      });
    }
    menu.addEventListener("keydown", ({ key }) => {
      if (key !== "Escape") return;
      menu.open = false;
      menu.querySelector("summary").focus();
    });
    for (const event of ["click", "focusin"]) {
      document.addEventListener(event, ({ target }) => (menu.open &&= menu.contains(target)));
    }
  }
}

/** In words too, so that a printed page says what it leaves out. */
function showFilters() {
  for (const [name, items] of Object.entries(FILTERS)) {
    byId(name).querySelector(".count").textContent = `${chosen(items).length}/${items.length}`;
  }
  const left = [...rules, ...trials].filter((item) => !item.chosen).map((item) => item.name);
  const weighted = chosen(trials).filter((trial) => trial.weight !== 1).map(withWeight);
  const parts = [left.length && `Left out: ${left.join(", ")}.`, weighted.length && `Weights: ${weighted.join(", ")}.`];
  const said = parts.filter(Boolean).join(" ");
  byId("changed").hidden = !said;
  byId("changed").textContent = `${said} Only this section and “Explore” follow that. The others still show everything.`;
}
