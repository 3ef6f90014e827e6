// Users' text only ever becomes text nodes.
const byId = (id) => document.getElementById(id);
const { rows, areas, reasons, records } = JSON.parse(byId("feeder-data").textContent);
const table = byId("feeders");
const words = table.dataset;
const everyRow = rows.name.map((_, row) => row);

// The table and the map hear of each other through these.
const announce = (name, detail) => document.dispatchEvent(new CustomEvent(name, { detail }));
const on = (name, listener) => document.addEventListener(name, (event) => listener(event.detail));

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

function formatter(options) {
  const format = new Intl.NumberFormat("en", options);
  return (value) => (value === null ? "–" : format.format(value));
}
const digits = (count) => formatter({ minimumSignificantDigits: count, maximumSignificantDigits: count });
const [twoDigits, threeDigits] = [digits(2), digits(3)];
const whole = formatter({ maximumFractionDigits: 0 });
const reading = formatter({ maximumSignificantDigits: 4, useGrouping: "min2" });
const figure = (value) => (Math.abs(value) >= 100 || value === 0 ? whole(value) : threeDigits(value));
const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
const nameOf = (row) => rows.name[row] || "(no name)";
const bound = rows.exposure ? whole : figure;
const interval = (row) => (rows.lower[row] === null ? "–" : `${bound(rows.lower[row])} to ${bound(rows.upper[row])}`);
