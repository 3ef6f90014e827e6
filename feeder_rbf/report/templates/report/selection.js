// What is selected is in the address and nowhere else, so a reload or a shared link keeps it.
//   by, area  a column of areas and one of its labels     year  a year of the plan, or a period
//   find      the search                                  at    a feeder whose place was clicked
//   open      the feeder whose panel is open              sort  a column, after "-" if descending
const KEYS = ["by", "area", "year", "find", "at", "open", "sort"];
const periods = system ? years : [...new Set(rows.period ?? [])].filter(Boolean).sort(collator.compare);
const listeners = [];
const onSelection = (listener) => listeners.push(listener);
let asked = {};
let selection = null;

const squeezed = (text) => text.normalize("NFKD").toLowerCase().replace(/[\s\p{M}\p{P}]/gu, "");
const nameKeys = rows.name.map(squeezed);
for (const area of areas) {
  area.views = new Map(area.views);
  area.keys = area.names.map(squeezed);
  area.labelOf = (row) => area.names[area.codes[row]] ?? "";
  area.labels = [...(system ? area.views.keys() : area.names)].sort(collator.compare);
}
const labelled = (label) => label || "(none given)";
const placeOf = (row) => ((rows.latitude?.[row] ?? null) === null ? `row ${row}` : `${rows.latitude[row]},${rows.longitude[row]}`);

// The words as they stand; or if no feeder has them so, each of them anywhere.
function searched(text) {
  const holds = (row, word) => nameKeys[row].includes(word) || areas.some(({ keys, codes }) => keys[codes[row]]?.includes(word));
  const [phrase, parts] = [squeezed(text), text.split(/[\s\p{P}]+/u).map(squeezed)];
  const found = everyRow.filter((row) => holds(row, phrase));
  return found.length ? found : everyRow.filter((row) => parts.every((word) => holds(row, word)));
}

function resolved({ by, area, year, find = "", at }) {
  const column = areas.find((candidate) => candidate.column === by && candidate.labels.includes(area ?? ""));
  const [label, period, anchor] = [area ?? "", periods.indexOf(year), rowOf.get(at)];
  const place = anchor === undefined ? null : placeOf(anchor);
  const inArea = (row) => !column || column.labelOf(row) === label;
  const found = find.trim() ? searched(find) : everyRow;
  const chosen = found.filter((row) => inArea(row) && (!place || placeOf(row) === place) && (system || period < 0 || rows.period[row] === year));
  const holds = new Uint8Array(everyRow.length);
  for (const row of chosen) holds[row] = 1;
  const when = system ? Math.max(period, 0) : period;
  const narrowing = { find: find.trim() && `matching “${find.trim()}”`, at: place && `at ${nameOf(anchor)} on the map` };
  const where = column ? `${column.title}: ${labelled(label)}` : "Whole system";
  return {
    column, label, inArea, holds, where, narrowing,
    rows: chosen,
    elsewhere: found.length - chosen.length,
    year: when,
    isAverage: Boolean(system) && when > 0 && when === years.length - 1,
    isNarrowed: Boolean(column || narrowing.find || place),
    name: [where, periods[when], ...Object.values(narrowing)].filter(Boolean).join(", "),
    isStale: Boolean((by && !column) || (year && period < 0) || (at && !place)),
  };
}

function show() {
  const before = selection;
  selection = resolved(asked);
  for (const listener of listeners) listener(before);
}

function remember(changes, how = "replaceState") {
  asked = { ...asked, ...changes };
  const fragment = new URLSearchParams(KEYS.filter((key) => asked[key]).map((key) => [key, asked[key]]));
  try {
    history[how](null, "", `#${fragment}`);
  } catch {
    // Some viewers of attachments allow no history. The page works without.
  }
}

// Back undoes a choice, but not each key of a search.
function select(changes, how = "pushState") {
  remember(changes, how);
  show();
}

const selectArea = (area, label) => select({ by: area?.column, area: label, at: "", find: "", open: "" });

function goTo(id) {
  byId(id).scrollIntoView();
  byId(id).querySelector("h2")?.focus({ preventScroll: true });
}

function start() {
  const [areaBox, yearBox, chips] = ["area", "year", "chips"].map(byId);
  const choices = areas.flatMap((area) => {
    const group = element("optgroup", "", ...area.labels.map((label) => new Option(labelled(label))));
    group.label = area.title;
    areaBox.append(group);
    return area.labels.map((label) => [area, label]);
  });
  if (!system) yearBox.append(new Option("All periods", ""));
  for (const name of periods) yearBox.append(new Option(name, name));
  [areaBox.hidden, yearBox.hidden, byId("selection").hidden] = [!areas.length, periods.length < 2, false];
  areaBox.addEventListener("change", () => selectArea(...(choices[areaBox.selectedIndex - 1] ?? [])));
  yearBox.addEventListener("change", () => select({ year: yearBox.value }));
  byId("print").addEventListener("click", () => print());
  // A link within the page must not take the selection out of the address.
  for (const link of document.querySelectorAll('a[href^="#"]')) {
    link.addEventListener("click", (event) => (event.preventDefault(), goTo(link.hash.slice(1))));
  }
  onSelection(() => {
    areaBox.selectedIndex = 1 + choices.findIndex(([area, label]) => area === selection.column && label === selection.label);
    yearBox.value = periods[selection.year] ?? "";
    const clear = (key) => () => (select({ [key]: "" }), byId("search").focus({ preventScroll: true }));
    chips.replaceChildren(...Object.entries(selection.narrowing).filter(([, text]) => text).map(([key, text]) => button(text, clear(key))));
    for (const caption of document.querySelectorAll(".caption")) caption.textContent = selection.name;
    document.documentElement.style.setProperty("--selection", `"${CSS.escape(selection.name)}"`);
    document.body.classList.toggle("narrowed", selection.isNarrowed);
    byId("stale").hidden = !selection.isStale;
  });
  const read = () => ((asked = Object.fromEntries(new URLSearchParams(location.hash.slice(1)))), show());
  addEventListener("hashchange", read);
  read();
}
