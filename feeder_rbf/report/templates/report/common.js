// Users' text only ever becomes text nodes.
const byId = (id) => document.getElementById(id);
const { rows, areas, typicalFailures, reasons, records, years, system, measures, plan, lines, setAside, span } = JSON.parse(byId("feeder-data").textContent);
const table = byId("feeders");
const words = table.dataset;
const everyRow = rows.name.map((_, row) => row);
const rowOf = new Map(everyRow.map((row) => [rows.name[row], row]).reverse());
const collator = new Intl.Collator("en", { numeric: true, sensitivity: "base" });

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

function button(text, act) {
  const made = element("button", "", text);
  made.type = "button";
  made.addEventListener("click", act);
  return made;
}

function formatter(options) {
  const format = new Intl.NumberFormat("en", options);
  return (value) => ((value ?? null) === null ? "–" : format.format(value));
}
const digits = (count) => formatter({ minimumSignificantDigits: count, maximumSignificantDigits: count });
const [twoDigits, threeDigits] = [digits(2), digits(3)];
const whole = formatter({ maximumFractionDigits: 0 });
const reading = formatter({ maximumSignificantDigits: 4, useGrouping: "min2" });
const NEGLIGIBLE = 1e-6;
const figure = (value) => (Math.abs(value) >= 100 || Math.abs(value) < NEGLIGIBLE ? whole(value) : threeDigits(value));
const decimals = (count) => formatter({ minimumFractionDigits: count, maximumFractionDigits: count });
const percent = formatter({ style: "percent" });
const money = (value) => (value === null ? "–" : `${value < 0 ? "-" : ""}${plan.currency}${whole(Math.abs(value))}`);
const sum = (values) => values.reduce((total, value) => total + (value ?? 0), 0);
const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
const nameOf = (row) => rows.name[row] || "(no name)";
const bound = rows.exposure ? whole : figure;
const interval = (row) => (rows.lower[row] === null ? "–" : `${bound(rows.lower[row])} to ${bound(rows.upper[row])}`);
