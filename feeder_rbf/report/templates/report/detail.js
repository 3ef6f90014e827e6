const SMALLEST_REASON = 0.1;
const times = (effect) => (effect === null ? "–" : `×${effect > 0.1 && effect < 2 ? effect.toFixed(2) : twoDigits(effect < 0.001 ? 0 : effect)}`);
const direction = (effect) => (Math.abs(effect - 1) < 0.005 ? "" : effect > 1 ? "raises" : "lowers");

function reasonsOf(row) {
  const size = (effect) => (effect === null ? 0 : Math.abs(Math.log(Math.max(effect, 1e-3))));
  return reasons
    .map((reason) => ({ ...reason, effect: reason.effects[row], size: size(reason.effects[row]) }))
    .sort((a, b) => b.size - a.size);
}

function mainReasons(row) {
  return reasonsOf(row)
    .filter(({ size, kind }) => size >= SMALLEST_REASON && kind !== "trend")
    .slice(0, 3)
    .flatMap(({ name, effect }, at) => [at ? ", " : "", element("span", "", `${name}\u00a0`, element("span", direction(effect), times(effect)))]);
}

function bar(share, style) {
  const made = element("span", `bar ${style}`);
  made.style.width = `${100 * Math.min(share, 1)}%`;
  return element("span", "track wide-only", made);
}

// The first column holds words, and the others numbers.
function panel(title, headings, lines, legend) {
  const line = (tag, cells) => element("tr", "", ...cells.map((cell, at) => element(cell === "" ? "td" : tag, at ? "number" : "", cell)));
  const body = element("tbody", "", ...lines.map((cells) => line("td", cells)));
  const made = element("table", "", element("thead", "", line("th", headings)), body);
  return element("section", "", element("h4", "", title), lines.length ? made : "", element("p", "legend", legend));
}

const isAssumed = ({ assumed }, row) => assumed === true || assumed.includes(row);

function valueOf(reason, row) {
  const { kind, values, outside } = reason;
  if (!values) return "";
  if (values[row] === null) return "unknown";
  if (kind === "remedy") return `${percent(values[row])} of it`;
  const text = typeof values[row] === "string" ? values[row] : reading(values[row]);
  const marked = isAssumed(reason, row) ? `${text} (assumed)` : text;
  return outside.includes(row) ? element("span", "flag", `${marked} (unusual)`) : marked;
}

function reasonsPanel(row) {
  const all = reasonsOf(row).filter(({ size, outside }) => size >= 0.005 || outside.includes(row));
  const largest = Math.max(...all.map(({ size }) => size), 0.5);
  const lines = all.map((reason) => [
    reason.name,
    valueOf(reason, row),
    reason.typical === null ? "" : reading(reason.typical),
    element("span", direction(reason.effect), times(reason.effect)),
    bar(reason.size / largest, direction(reason.effect)),
  ]);
  const multipliesUp = typicalFailures > 0 && rows.expected_failures[row] > 0;
  const legend = [
    multipliesUp && `The effects multiply a typical feeder's ${figure(typicalFailures)} to its ${figure(rows.expected_failures[row])}, ${words.when}.`,
    "Any under 0.5% is left out. A value that changes is given as its average.",
    all.some(({ kind }) => kind === "rest") && "“All else” is what the model makes of weak or unknown inputs, and of changes from period to period.",
    all.some((reason) => isAssumed(reason, row)) && "“Assumed” marks a value that the table does not give.",
  ];
  return panel("What raises or lowers its failures", ["Reason", "Its value", "Typical", "Effect", ""], lines, legend.filter(Boolean).join(" "));
}

function recordPanel(row) {
  const spans = (records?.spans ?? [])
    .map((name, at) => ({ name, at: row * records.spans.length + at }))
    .filter(({ at }) => records.periods[at]);
  if (!spans.length) return panel("Its record", [], [], "The model holds no recent record of it.");
  const most = Math.max(1, ...spans.map(({ at }) => records.counts[at]));
  const inParts = records.unit !== words.period;
  const lines = spans.map(({ name, at }) => [
    inParts ? `${name} (${counted(records.periods[at], words.period)})` : name,
    figure(records.usual[at]),
    whole(records.counts[at]),
    bar(records.counts[at] / most, ""),
  ]);
  const legend = "Usual failures are those of a feeder like it, in the same period.";
  return panel("Its record", ["Period", "Usual failures", "Its failures", ""], lines, legend);
}

function figuresSentence(row) {
  const has = (key) => (rows[key]?.[row] ?? null) !== null;
  const of = (key) => figure(rows[key][row]);
  const causes = Object.keys(rows).map((key) => key.match(/^expected_(.+)_failures$/)).filter((found) => found && has(found[0]));
  const sentences = [
    ...areas.filter(({ codes }) => codes[row] >= 0).map(({ title, names, codes }) => `${title}: ${names[codes[row]].replace(/\.$/, "")}.`),
    rows.last_trim && `Last trim on record: ${rows.last_trim[row] ?? "none"}.`,
    has("assumed_trim") && `Another is assumed in ${rows.assumed_trim[row]}, when its rows stop.`,
    `Expected ${words.when}${system ? `, with ${words.work}` : ""}: ${of("expected_failures")}${rows.exposure ? " failures" : ""}, with a ${words.level} interval of ${interval(row)}.`,
    has("past_average") && `Past average: ${of("past_average")}.`,
    causes.length && `By cause: ${causes.map(([key, cause]) => `${cause.replaceAll("_", " ")} ${of(key)}`).join(", ")}.`,
    has("worst_failures") && `In the system's mildest weather ${of("mildest_failures")}, and in its worst ${of("worst_failures")}.`,
    has("customer_interruptions") && `Customer interruptions: ${of("customer_interruptions")}.`,
    has("saifi") && `SAIFI: ${of("saifi")} interruptions a customer.`,
    has("saidi") && `SAIDI: ${of("saidi")} minutes a customer.`,
  ];
  return element("p", "", sentences.filter(Boolean).join(" "));
}

function planPanel(row) {
  const own = jobsOf.get(rows.name[row]) ?? [];
  const lines = plan.none.map((none, at) => [
    years[at],
    own.filter((job) => jobs.year[job] === years[at]).map((job) => `${remedyOf(job)}, ${figure(jobs.miles[job])} miles, ${money(jobs.cost[job])}`).join("; ") || "None",
    figure(none[row]),
    figure(plan.planned[at][row]),
  ]);
  const legend = own.length ? "" : `The plan has no work for it in ${years.at(-1)}.`;
  return panel("What the plan does with it", ["Year", "Work", "Failures with no work", "With the plan"], lines, legend);
}

const detailOf = (row) => element("div", "panels", figuresSentence(row), plan ? planPanel(row) : "", reasonsPanel(row), recordPanel(row));
