// Which rules, trials and statistics count, and how much each trial weighs.

const FILTERS = { rules, trials, statistics };
const STATISTICS_AT_FIRST = 8;

function resetFilters() {
  for (const item of [...rules, ...trials]) item.chosen = true;
  for (const trial of trials) trial.weight = 1;
  statistics.forEach((statistic, at) => (statistic.chosen = at < STATISTICS_AT_FIRST));
  for (const select of document.querySelectorAll("#live select")) select.picked = undefined;
  byId("each-trial").checked = false;
  for (const [name, items] of Object.entries(FILTERS)) byId(name).querySelector("ul").replaceChildren(...items.map(entry));
}

function entry(item) {
  item.box = element("input", { type: "checkbox", checked: item.chosen, onchange: () => (item.chosen = item.box.checked) });
  const about = item.description ? [" ", element("small", {}, item.description)] : [];
  const label = element("label", {}, item.box, " ", item.title ?? item.name, ...about);
  if (!("weight" in item)) return element("li", {}, label);
  const weight = element("input", { type: "number", min: 0, max: 1e6, step: "any", required: true, value: item.weight });
  weight.ariaLabel = `Weight of ${item.name}`;
  weight.onchange = () => {
    if (weight.reportValidity()) item.weight = weight.valueAsNumber;
  };
  return element("li", {}, label, weight);
}

function watchFilters(refresh) {
  byId("live").addEventListener("change", ({ target }) => {
    if (target.offered) target.picked = target.offered[target.selectedIndex];
    refresh();
  });
  byId("reset").addEventListener("click", () => (resetFilters(), refresh()));
  for (const [name, items] of Object.entries(FILTERS)) {
    const menu = byId(name);
    for (const button of menu.querySelectorAll("[data-all]")) {
      button.addEventListener("click", () => {
        for (const item of items) item.chosen = item.box.checked = button.dataset.all === "true";
        refresh();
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
  const weighted = chosen(trials).filter((trial) => trial.weight !== 1).map((trial) => `${trial.name} × ${trial.weight}`);
  const parts = [left.length && `Left out: ${left.join(", ")}.`, weighted.length && `Weights: ${weighted.join(", ")}.`];
  const said = parts.filter(Boolean).join(" ");
  byId("changed").hidden = !said;
  byId("changed").textContent = `${said} Only this section and “Explore” follow that. The others still show everything.`;
}
