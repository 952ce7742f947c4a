// Builds elements. Users' names only ever go in as text.

const byId = (id) => document.getElementById(id);

function element(tag, attributes = {}, ...children) {
  const made = Object.assign(document.createElement(tag), attributes);
  made.append(...children);
  return made;
}

/** A cell is a text, an element, or a whole td. */
function table(header, rows, labels = 1) {
  const cell = (content, column) => {
    const made = content instanceof HTMLTableCellElement ? content : element("td", {}, content);
    if (column < labels) made.className = made.textContent.length > 24 ? "label long" : "label";
    return made;
  };
  const title = (text, column) => element("th", { scope: "col", className: column < labels ? "label" : "" }, text);
  return element(
    "table",
    {},
    element("thead", {}, element("tr", {}, ...header.map(title))),
    element("tbody", {}, ...rows.map((row) => element("tr", {}, ...row.map(cell)))),
  );
}

/** For text from an address, which may be of any length. */
const clipped = (text) => (text.length > 80 ? `${text.slice(0, 79)}…` : text);

function figure(value, digits = 4) {
  if (!Number.isFinite(value)) return "–";
  if (Math.abs(value) >= 1000) return Math.round(value).toLocaleString("en");
  return Math.abs(value) < 1e-9 ? "0" : value.toPrecision(Math.max(digits, Math.floor(Math.log10(Math.abs(value) + 0.5)) + 1));
}

function listed(names) {
  const shown = names.length <= 4 ? names : [...names.slice(0, 3), `${names.length - 3} others`];
  return [shown.slice(0, -1).join(", "), shown.at(-1)].filter(Boolean).join(" and ");
}
