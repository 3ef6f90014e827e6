// The list of feeders.
const MOST_PRINTED = 1000;
const OF_THE_FORECAST = ["forecast", "upper", "past_average"]; // columns that hold for its own periods alone
const headings = [...table.tHead.rows[0].cells];
const search = byId("search");
const inYears = new Map();
let point = () => {}; // the map's, if there is one

// A plan's first year has figures of its own if it assumes an effect, or is not the forecast's periods.
const ROUNDING = 0.0001;
const agrees = plan && everyRow.every((row) => Math.abs(plan.none[0][row] - rows.expected_failures[row]) <= ROUNDING * rows.expected_failures[row]);
const isTheForecast = () => agrees && selection.year === 0;

// The rows' columns, with the selected year's figures where there is a plan.
function figuresNow() {
  if (!plan) return rows;
  const { year, isAverage } = selection;
  if (!inYears.has(year)) {
    const rounded = (value) => Math.round(value * 1e6) / 1e6;
    const pick = (all) => (isAverage ? everyRow.map((row) => rounded(all.reduce((total, column) => total + column[row], 0) / all.length)) : all[year]);
    const none = isTheForecast() ? rows.expected_failures : pick(plan.none);
    const [rank, work] = [everyRow.map(() => null), everyRow.map(() => null)];
    everyRow.filter((row) => none[row] !== null).sort((a, b) => none[b] - none[a]).forEach((row, at) => (rank[row] = at + 1));
    for (const job of everyJob.filter((job) => inYear(job) && jobRows[job] !== undefined)) {
      const [row, name] = [jobRows[job], isAverage ? `${remedyOf(job)} ${jobs.year[job]}` : remedyOf(job)];
      work[row] = work[row] ? `${work[row]}, ${name}` : name;
    }
    const rate = everyRow.map((row) => (rows.exposure[row] && none[row] !== null ? rounded(none[row] / rows.exposure[row]) : null));
    inYears.set(year, { ...rows, forecast: rows.expected_failures, expected_failures: none, planned: pick(plan.planned), rank, work, rate });
  }
  return inYears.get(year);
}

const CELLS = {
  rank: (row) => [whole(figuresNow().rank[row])],
  name: (row) => [element("button", "", nameOf(row)), ...(rows.extrapolated[row] ? [" ", element("span", "flag", "unusual")] : [])],
  period: (row) => [rows.period[row]],
  upper: (row) => [interval(row)],
  work: (row) => [figuresNow().work[row] ?? ""],
  reasons: mainReasons,
};
const shownHeadings = () => headings.filter(({ hidden }) => !hidden);
const keyOf = (row) => (rows.period ? `${rows.name[row]} ${rows.period[row]}` : rows.name[row]);
const isOpen = (row) => asked.open === keyOf(row);

function detailLine(row) {
  const cell = element("td", "", detailOf(row));
  cell.colSpan = headings.filter((heading) => heading.offsetParent).length || shownHeadings().length;
  return element("tr", "detail", cell);
}

function feederLine(row) {
  const cells = shownHeadings().map(({ className, dataset: { key } }) =>
    element("td", `${className} ${key}`, ...(CELLS[key]?.(row) ?? [figure(figuresNow()[key][row])])),
  );
  const line = element("tr", "feeder", ...cells);
  const mark = (line, open) => (line.classList.toggle("open", open), line.querySelector("button").setAttribute("aria-expanded", open));
  mark(line, isOpen(row));
  line.addEventListener("click", () => {
    const [opens, top] = [!line.classList.contains("open"), line.getBoundingClientRect().top];
    for (const other of table.querySelectorAll(".open")) mark(other, false), other.nextElementSibling.remove();
    if (opens) mark(line, true), line.after(detailLine(row));
    scrollBy(0, line.getBoundingClientRect().top - top);
    remember({ open: opens ? keyOf(row) : "" });
  });
  for (const name of ["pointerenter", "focusin"]) line.addEventListener(name, () => point(row));
  return isOpen(row) ? [line, detailLine(row)] : line;
}

function openFeeder(name) {
  select({ open: name });
  table.querySelector(".open")?.scrollIntoView();
  table.querySelector(".open button")?.focus();
}

function sorting() {
  const key = (asked.sort ?? "").replace(/^-/, "");
  const heading = shownHeadings().find((cell) => cell.dataset.key === key && key !== "reasons");
  return heading ? { heading, key, sign: asked.sort[0] === "-" ? -1 : 1 } : { heading: headings[0], key: "rank", sign: 1 };
}
const isText = (key) => ["name", "period", "work"].includes(key);

// Padding the digits puts 9 before 10, in a fraction of a collator's time.
const sortable = (text) => text && squeezed(text).replace(/\d+/g, (digits) => digits.padStart(12, "0"));
const sortableNames = rows.name.map(sortable);
let lastOrder = {};

// Gaps come last either way, and ties stay in order of rank.
function orderBy(key, sign) {
  const column = figuresNow()[key];
  if (lastOrder.column !== column || lastOrder.sign !== sign) {
    const values = key === "name" ? sortableNames : isText(key) ? column.map(sortable) : column;
    const known = everyRow.filter((row) => values[row] !== null).sort((a, b) => (values[a] < values[b] ? -sign : values[a] > values[b] ? sign : 0));
    lastOrder = { column, sign, order: known.concat(everyRow.filter((row) => values[row] === null)) };
  }
  return lastOrder.order;
}

function downloadColumns() {
  const now = figuresNow();
  const shown = new Set(shownHeadings().map(({ dataset }) => dataset.key));
  const names = { name: "feeder", expected_failures: system ? `failures with ${words.work}`.replaceAll(" ", "_") : "expected_failures", planned: "failures_with_the_plan", work: "planned_work", forecast: `forecast ${span}`.replaceAll(" ", "_") };
  const keys = [...shown].flatMap((key) => ({ upper: ["lower", "upper"], reasons: ["last_trim", "assumed_trim"].filter((key) => rows[key]) })[key] ?? [key]);
  return [
    ...keys.map((key) => [names[key] ?? key, (row) => now[key][row]]),
    ...areas.map(({ column, labelOf }) => [column, labelOf]),
    ...(system ? [["years", () => `${selection.isAverage ? "an average year of " : ""}${years[selection.year]}`]] : []),
  ];
}

// What a search finds that the list does not show.
function beyondTheList() {
  if (!selection.narrowing.find) return "";
  const aside = setAside.filter(([name]) => squeezed(name).includes(squeezed(asked.find)));
  return [
    `${counted(selection.rows.length, "feeder")} found.`,
    selection.elsewhere ? `${whole(selection.elsewhere)} more outside the selection.` : "",
    ...aside.slice(0, 3).map(([name, reason]) => `${name} has no forecast: ${reason}.`),
    aside.length > 3 ? `${whole(aside.length - 3)} more have none.` : "",
  ].join(" ");
}

const fillFeeders = list("feeders", { line: feederLine, columns: downloadColumns, name: "feeders", firstPage: 10, mostPrinted: MOST_PRINTED, none: "No feeder matches.", isOpen });

onSelection(() => {
  for (const cell of headings) {
    const { key } = cell.dataset;
    const isOfAnotherYear = Boolean(plan) && selection.year > 0 && OF_THE_FORECAST.includes(key);
    cell.hidden = isOfAnotherYear || (key === "forecast" && agrees);
    cell.removeAttribute("aria-sort");
  }
  const { heading, key, sign } = sorting();
  const ordered = orderBy(key, sign).filter((row) => selection.holds[row]);
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const way = isText(key) ? ["in order", "in reverse"] : key === "rank" ? ["most failures first", "fewest failures first"] : ["lowest first", "highest first"];
  const when = system ? `${selection.isAverage ? " in an average year of" : ","} ${years[selection.year]}` : "";
  byId("ranking").textContent = `Feeders${when}: by ${key === "planned" ? "failures " : ""}${heading.textContent.toLowerCase()}, ${way[+(sign < 0)]}`;
  if (search.value !== (asked.find ?? "")) search.value = asked.find ?? "";
  byId("found").textContent = beyondTheList();
  fillFeeders([{ items: ordered }]);
});

for (const heading of headings) {
  heading.querySelector("button")?.addEventListener("click", () => {
    const [{ key }, now] = [heading.dataset, sorting()];
    const descends = now.key === key ? now.sign > 0 : !isText(key) && key !== "rank";
    select({ sort: `${descends ? "-" : ""}${key}`, open: "" }, "replaceState");
  });
}
search.addEventListener("input", () => select({ find: search.value, at: "", open: "" }, "replaceState"));
table.addEventListener("pointerleave", () => point(null));
