// Figures to save. A picture is an SVG element with a width and a height.

const FONT = { family: "system-ui, sans-serif", size: 12, lineHeight: 16, colour: "#1b2733" };
const PADDING = 8;
const NARROWEST_CAPTION = 480;
const LONGEST_PNG_SIDE = 16000; // Browsers refuse a much larger canvas.
const ruler = document.createElement("canvas").getContext("2d");
ruler.font = `${FONT.size}px ${FONT.family}`;

const widthOf = (text) => ruler.measureText(text).width;
const sizeOf = (picture) => ["width", "height"].map((side) => Number(picture.getAttribute(side)));

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

/** Breaks a text between its words, and within a word only if that alone is too wide. */
function linesOf(text, width) {
  const lines = [""];
  const pieces = text.split(/(?<=\s)/).flatMap((word) => (widthOf(word.trim()) > width ? [...word] : [word]));
  for (const piece of pieces) {
    if (lines.at(-1) && widthOf((lines.at(-1) + piece).trim()) > width) lines.push("");
    lines[lines.length - 1] += piece;
  }
  return lines.filter(Boolean);
}

function writing(lines, x, top, anchor = "start") {
  const style = { "font-family": FONT.family, "font-size": FONT.size, fill: FONT.colour, "text-anchor": anchor };
  return shape("g", style, ...lines.map((line, at) => shape("text", { x, y: top + FONT.size + at * FONT.lineHeight }, line)));
}

async function pictureOfPlot(plot) {
  const address = await Plotly.toImage(plot, { format: "svg", width: plot.layout.width, height: plot.layout.height });
  const markup = decodeURIComponent(address.slice(address.indexOf(",") + 1));
  return new DOMParser().parseFromString(asXml(markup), "image/svg+xml").documentElement;
}

/** With all its columns, however narrow the screen is. */
function pictureOfTable(shown) {
  const rows = [...shown.rows].map((row) =>
    [...row.cells].map((cell) => {
      const isLabel = cell.classList.contains("label");
      const lines = [...cell.childNodes].flatMap((part) => linesOf(part.textContent, isLabel ? 300 : 150));
      return { lines, isLabel, fill: cell.style.backgroundColor };
    }),
  );
  const widths = rows[0].map((_, column) => 2 * PADDING + Math.ceil(Math.max(0, ...rows.flatMap((row) => row[column].lines.map(widthOf)))));
  const heights = rows.map((row) => PADDING + FONT.lineHeight * Math.max(...row.map(({ lines }) => lines.length)));
  const cells = rows.flatMap((cells, row) =>
    cells.flatMap(({ lines, isLabel, fill }, column) => {
      const [x, y, width, height] = [sum(widths.slice(0, column)), sum(heights.slice(0, row)), widths[column], heights[row]];
      const ground = shape("rect", { x, y, width, height, ...paint(fill), stroke: "#e4e9ee" });
      return [ground, writing(lines, isLabel ? x + PADDING : x + width - PADDING, y + PADDING / 2, isLabel ? "start" : "end")];
    }),
  );
  return shape("svg", { width: sum(widths), height: sum(heights) }, ...cells);
}

/** Some drawing programs take rgba() for black. */
function paint(colour) {
  const [red, green, blue, opacity = 1] = colour.match(/[\d.]+/g) ?? [255, 255, 255];
  return { fill: `rgb(${red},${green},${blue})`, "fill-opacity": opacity };
}

function withCaption(picture, paragraphs) {
  const [pictureWidth, pictureHeight] = sizeOf(picture);
  const width = Math.max(pictureWidth, NARROWEST_CAPTION);
  // Another program's font may be a little wider.
  const lines = paragraphs.flatMap((paragraph) => linesOf(paragraph, 0.92 * width));
  const height = pictureHeight + 2 * PADDING + FONT.lineHeight * lines.length;
  return shape(
    "svg",
    { width, height, viewBox: `0 0 ${width} ${height}` },
    shape("desc", {}, paragraphs.filter(Boolean).join("\n")),
    shape("rect", { width, height, fill: "white" }),
    picture,
    writing(lines, PADDING, pictureHeight + PADDING),
  );
}

/** XML allows no control characters, which a name may hold. */
const asXml = (markup) => markup.replace(/[\x00-\x08\x0b\x0c\x0e-\x1f]/g, "\ufffd");
const svgFile = (picture) => new Blob([asXml(new XMLSerializer().serializeToString(picture))], { type: "image/svg+xml" });

async function pngFile(picture) {
  const image = element("img", { src: URL.createObjectURL(svgFile(picture)) });
  await image.decode();
  const scale = Math.min(3, LONGEST_PNG_SIDE / Math.max(...sizeOf(picture)));
  const [width, height] = sizeOf(picture).map((side) => Math.round(scale * side));
  const canvas = element("canvas", { width, height });
  canvas.getContext("2d").drawImage(image, 0, 0, width, height);
  URL.revokeObjectURL(image.src);
  return new Promise((resolve) => canvas.toBlob(resolve, "image/png"));
}
