// The selects and checkboxes of the views. A pick is kept by its name, which holds when the list around it changes.

const picks = new Map(); // what the reader has picked, by the id of the select
const offered = new Map(); // the names that each select has in the present view

const nameOf = (value) => `${value?.code ?? value?.name ?? value}`;
const named = (items) => items.map((item) => [item, item.title ?? item.name]);
const switches = () => [...byId("live").querySelectorAll("input[type=checkbox][id]")];
const isInForce = ([id, name]) => offered.get(id)?.includes(name) ?? true; // A view that is withheld keeps its picks.

/** Offers [value, text] pairs, and returns the value that is picked. The reader's own pick stays while it is offered. */
function offer(id, options, usual) {
  const select = byId(id);
  const names = options.map(([value]) => nameOf(value));
  const same = select.length === names.length && names.every((name, at) => name === select.options[at].value);
  if (!same) select.replaceChildren(...options.map(([, text], at) => new Option(text, names[at])));
  offered.set(id, names);
  const wishes = [names.indexOf(picks.get(id)), options.findIndex(([value]) => value === usual), 0];
  const picked = wishes.find((at) => at >= 0);
  // In the markup too, for a saved page that is read without scripts.
  [...select.options].forEach((option, at) => (option.defaultSelected = at === picked));
  select.selectedIndex = picked;
  return options[picked]?.[0];
}

function resetChoices() {
  picks.clear();
  for (const box of switches()) box.checked = box.defaultChecked;
}

function watchChoices(changed) {
  byId("live").addEventListener("change", ({ target }) => {
    if (target.matches("select")) picks.set(target.id, target.value);
    if (target.matches("select, [type=checkbox]")) changed();
  });
}
