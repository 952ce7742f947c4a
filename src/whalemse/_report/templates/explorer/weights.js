// How much each trial weighs in averages.

const HEAVIEST = 1e6;

const averaged = () => chosen(trials).filter((trial) => trial.weight > 0);
const withWeight = (trial) => `${trial.name} × ${trial.weightFault ? "?" : trial.weight}`;

/** What is wrong with a weight as it was typed, or nothing. */
function faultOfWeight(text) {
  if (!text) return "is empty. Type a number, such as 1 or 0.25.";
  if (/^[1-9]\d{0,2},\d{3}$/.test(text)) return `is “${text}”, which could be ${text.replace(",", ".")} or ${text.replace(",", "")}. Type one of those.`;
  const isNumber = /^(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?$/i.test(text) && Number(text.replace(",", ".")) <= HEAVIEST;
  return isNumber ? "" : `is “${clipped(text)}”. Type a number from 0 to a million, such as 1 or 0.25.`;
}

/** A bad weight is no number at all, so that the one before it cannot stay in force. */
function setWeight(trial, typed) {
  const text = typed.trim();
  const fault = faultOfWeight(text);
  trial.typedWeight = text;
  trial.weightFault = fault && `The weight of ${trial.name} ${fault}`;
  trial.weight = fault ? NaN : Number(text.replace(",", "."));
}

/** A box for text, since a box for numbers drops a decimal comma in some languages, and makes 25 of 0,25. */
function weightBox(trial) {
  const box = element("input", { type: "text", inputMode: "decimal", className: "weight", defaultValue: trial.typedWeight });
  box.setAttribute("aria-label", `Weight of ${trial.name}`);
  const fault = element("mark");
  const showFault = () => {
    box.setCustomValidity(trial.weightFault);
    fault.textContent = trial.weightFault;
    fault.hidden = !trial.weightFault;
  };
  box.oninput = () => {
    box.defaultValue = box.value;
    setWeight(trial, box.value);
    showFault();
  };
  showFault();
  return [box, fault];
}
