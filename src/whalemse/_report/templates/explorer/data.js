// Unpacks what packing.py put in the page.

const MISSING = 65535;
delete document.body.dataset.ready; // A saved page has it from the page that it was saved from.

async function unpacked(name) {
  const text = atob(document.getElementById(`packed-${name}`).textContent);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")));
}

async function readNumbers() {
  const planes = new Uint8Array(await (await unpacked("numbers")).arrayBuffer());
  const numbers = new Uint16Array(planes.length / 2);
  for (let i = 0, last = 0; i < numbers.length; i++) {
    last = numbers[i] = (last + planes[i] + 256 * planes[numbers.length + i]) & 0xffff;
  }
  return numbers;
}

async function loadLibrary() {
  const script = document.createElement("script");
  script.textContent = await (await unpacked("library")).text();
  document.head.append(script);
  script.remove(); // It has run, and a saved page should hold it only packed.
}

const [run, numbers] = await Promise.all([
  unpacked("description").then((response) => response.json()),
  readNumbers(),
  loadLibrary(),
]);

/** The last axis of a packed array, at these positions along the others. */
function line(array, ...positions) {
  const length = array.shape.at(-1);
  const start = array.start + length * positions.reduce((row, position, axis) => row * array.shape[axis] + position, 0);
  return Array.from(numbers.subarray(start, start + length), (n) => (n === MISSING ? null : array.low + n * array.step));
}

// The reader's choices are kept on these, and on the trials.
const rules = run.rules.map((name, index) => ({ name, index, ...run.aboutRules?.[index] }));
const { trials, statistics } = run;
const opening = run.opening ?? {}; // the statistics and the series that are at stake
for (const trial of trials) trial.byKey = new Map(trial.cells.map((cell) => [`${cell.period} ${cell.code}`, cell]));

const chosen = (items) => items.filter((item) => item.chosen);
