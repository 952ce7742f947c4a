// Paper cannot scroll, so a wide table is printed in parts, each with the columns of labels.

const PRINTED_WIDTH = 680; // pixels within the margins of A4, which is narrower than Letter
const SMALLEST_ZOOM = 0.85; // A table that is only a little too wide is shrunk, and not split.

/** A browser tells of printing while the screen's styles still hold, so those for paper are lent for the measuring. */
function asOnPaper(measure) {
  const forPaper = [...document.getElementById("styles").sheet.cssRules].filter((rule) => rule.media?.mediaText === "print");
  const place = [scrollX, scrollY];
  for (const rule of forPaper) rule.media.mediaText = "all";
  measure();
  for (const rule of forPaper) rule.media.mediaText = "print";
  scrollTo(...place);
}

/** The least that a table and each of its columns can do with. */
function narrowest(table) {
  table.style.width = "0";
  const widths = [table, ...table.tHead.lastElementChild.cells].map((part) => part.getBoundingClientRect().width);
  table.style.width = "";
  return { whole: widths[0], columns: widths.slice(1) };
}

/** A title that spans columns goes with those of them that are kept. */
function withColumns(table, isKept) {
  const part = table.cloneNode(true);
  part.classList.add("part");
  for (const row of part.rows) {
    let column = 0;
    for (const cell of [...row.cells]) {
      const span = Array.from({ length: cell.colSpan }, () => column++).filter(isKept).length;
      if (span) cell.colSpan = span;
      else cell.remove();
    }
  }
  return part;
}

/** The first column under each title of the top row, so that a group of columns stays together. */
function startsOfGroups(table) {
  const edges = [0];
  for (const cell of table.rows[0].cells) edges.push(edges.at(-1) + cell.colSpan);
  return edges;
}

function partsOf(table, widths) {
  const firstOfNumbers = [...table.tHead.lastElementChild.cells].findIndex((cell) => !cell.classList.contains("label"));
  const labels = Math.max(firstOfNumbers, 1);
  const fits = (from, to) => [...widths.slice(0, labels), ...widths.slice(from, to)].reduce((total, width) => total + width) <= PRINTED_WIDTH;
  const edges = startsOfGroups(table);
  const starts = [labels];
  for (let column = labels + 1; column < widths.length; column++) {
    const endOfGroup = edges.find((edge) => edge > column);
    const needsRoomUntil = edges.includes(column) && fits(column, endOfGroup) ? endOfGroup : column + 1;
    if (!fits(starts.at(-1), needsRoomUntil)) starts.push(column);
  }
  return starts.map((start, at) => {
    const part = withColumns(table, (column) => column < labels || (start <= column && column < (starts[at + 1] ?? Infinity)));
    if (at) part.createCaption().textContent = `The same table, part ${at + 1} of ${starts.length}.`;
    return part;
  });
}

function joinTables() {
  for (const part of document.querySelectorAll("table.part")) part.remove();
  for (const table of document.querySelectorAll("table.split")) table.classList.remove("split");
}

function splitWideTables() {
  joinTables();
  asOnPaper(() => {
    for (const table of document.querySelectorAll(".scroll > table")) {
      if (!table.tHead || table.closest("details:not([open])")) continue;
      const { whole, columns } = narrowest(table);
      if (whole <= PRINTED_WIDTH) continue;
      const parts = whole * SMALLEST_ZOOM <= PRINTED_WIDTH ? [withColumns(table, () => true)] : partsOf(table, columns);
      table.classList.add("split");
      table.after(...parts);
      for (const part of parts) part.style.zoom = Math.min(PRINTED_WIDTH / narrowest(part).whole, 1);
    }
  });
}

addEventListener("beforeprint", () => {
  for (const image of document.images) image.loading = "eager";
  splitWideTables();
});
addEventListener("afterprint", joinTables);
