// The look of the interactive figures. A rule has a shape and a dash of its own, so colour is never the only clue.

const COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#6A3D9A", "#7A5C2E"];
const SYMBOLS = ["circle", "square", "diamond", "triangle-up", "triangle-down", "cross", "x"];
const DASHES = ["solid", "dash", "dot", "dashdot", "longdash"];
const GREY = "#6B7785";
let printing = false;

const colour = ({ index }) => COLOURS[index % COLOURS.length];
const symbol = ({ index }) => SYMBOLS[index % SYMBOLS.length];
const dash = ({ index }) => DASHES[index % DASHES.length];
const pale = (hex, opacity) => `rgba(${[1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16))},${opacity})`;
const plotWidth = () => (printing ? PRINTED_WIDTH : byId("live").clientWidth);

/** Plotly reads tags in its texts. */
const asText = (text) => text.replace(/[&<>$]/g, (sign) => `&#${sign.charCodeAt(0)};`);

/** It keeps the end too, for that is where parameters differ. */
function shortened(text, length = Math.min(48, Math.floor(plotWidth() / 9))) {
  const signs = [...text];
  const half = Math.floor(length / 2);
  return asText(signs.length <= length ? text : `${signs.slice(0, half - 1).join("")}…${signs.slice(-half).join("")}`);
}

function wrapped(text, length) {
  const lines = text.match(new RegExp(`\\S.{0,${length - 1}}(?=\\s|$)|\\S+`, "g")) ?? [];
  return lines.map(asText).join("<br>");
}

function axis(title, { across, beside = 0, ...more } = {}) {
  const text = wrapped(title, Math.min(Math.floor((plotWidth() - beside) / 9), across ? 120 : 44));
  return { title: { text, standoff: 8 }, automargin: true, zeroline: false, gridcolor: "#E4E9EE", exponentformat: "none", separatethousands: true, ...more };
}

/** Plotly puts 1 on either side of a lone value, so a catch would run below 0. This axis runs from 0 to beyond it. */
function rangeIfFlat(side, traces, shapes) {
  const withBars = (trace) => (trace[side] ?? []).flatMap((value, at) => {
    const bar = trace[`error_${side}`]?.array?.[at];
    return Number.isFinite(value) && Number.isFinite(bar) ? [value - bar, value + bar] : [value];
  });
  const levels = shapes.filter((shape) => shape[`${side}ref`] !== "paper").map((shape) => shape[`${side}0`]);
  const values = [...traces.flatMap(withBars), ...levels].filter((value) => value !== null && value !== undefined);
  const [first = 0] = values;
  if (!values.every((value) => Math.abs(value - first) < 1e-9)) return {};
  const end = Math.abs(first) < 1e-9 ? 1 : 1.25 * first;
  return { range: [Math.min(end, 0), Math.max(end, 0)] };
}

/** `height` is without the legend, which lies above and grows with the rules. */
function draw(view, traces, layout, height = 380) {
  const names = traces.filter((trace) => trace.name && trace.showlegend !== false).map((trace) => trace.name.length);
  const perRow = Math.max(Math.floor((plotWidth() - 70) / (55 + 7 * Math.max(...names, 0))), 1);
  const legend = 20 * Math.ceil(names.length / perRow);
  const whole = {
    width: plotWidth(),
    height: height + legend,
    margin: { l: 55, r: 12, t: 15 + legend, b: 45 },
    font: { family: "system-ui, sans-serif", size: 12, color: "#1b2733" },
    showlegend: names.length > 0,
    legend: { orientation: "h", traceorder: "normal", x: 0, y: 1.01, yanchor: "bottom", maxheight: 2 * legend + 40, itemclick: false, itemdoubleclick: false },
    hoverlabel: { namelength: -1 },
    dragmode: false,
    ...layout,
  };
  for (const side of ["x", "y"]) whole[`${side}axis`] = { ...rangeIfFlat(side, traces, layout.shapes ?? []), ...layout[`${side}axis`] };
  Plotly.react(byId(`${view}-plot`), traces, whole, { displayModeBar: false });
}

function band(x, low, high, hex) {
  const edge = { x, mode: "lines", line: { width: 0 }, hoverinfo: "skip", showlegend: false };
  return [{ ...edge, y: low }, { ...edge, y: high, fill: "tonexty", fillcolor: pale(hex, 0.15) }];
}
