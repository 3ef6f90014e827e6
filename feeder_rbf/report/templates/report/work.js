// The plan's schedule, with a subtotal for each year.
const jobColumns = (plan?.jobs ?? []).map(([key, column]) => [key, column.codes?.map((code) => (column.names ?? rows.name)[code]) ?? column]);
const jobs = Object.fromEntries(jobColumns);
const jobRows = jobs.feeder?.map((name) => rowOf.get(name));
const everyJob = (jobs.feeder ?? []).map((_, job) => job);
const jobsOf = new Map();
for (const job of everyJob) jobsOf.set(jobs.feeder[job], [...(jobsOf.get(jobs.feeder[job]) ?? []), job]);
const remedies = jobs.remedy?.map((name) => name.replaceAll("_", " ").replace(/^./, (letter) => letter.toUpperCase()) + (plan.assumed.includes(name) ? " (effect assumed)" : ""));
const remedyOf = (job) => remedies[job];
const inYear = (job) => selection.isAverage || jobs.year[job] === years[selection.year];

function startSchedule() {
  const lastYear = years[plan.none.length - 1];
  const text = (value) => value;
  const [tenths, hundredths] = [decimals(1), decimals(2)];
  const oneDigit = digits(1);
  const amount = (value) => (value > 0 && value < 0.095 ? oneDigit : tenths)(value); // never 0.0 for a real job
  const columns = [
    { key: "year", title: "Year", spell: text, style: "wide-only" },
    ...areas.slice(0, 2).map(({ column, title }, at) => ({ key: column, title, spell: text, style: at ? "label wide-only" : "label" })),
    { key: "remedy", title: "Work", spell: (_, job) => remedyOf(job), style: "label" },
    { key: "miles", title: "Miles", spell: amount, style: "number", adds: true },
    { key: "cost", title: "Cost", spell: money, style: "number", adds: true },
    { key: "years_since_trim", title: "Years since trimming", spell: tenths, style: "number wide-only" },
    { key: "failures_avoided", title: `Failures avoided by ${lastYear}`, spell: amount, style: "number wide-only", adds: true },
    { key: "customer_minutes_avoided", title: `Customer minutes avoided by ${lastYear}`, spell: whole, style: "number wide-only", adds: true },
    { key: "benefit_cost", title: "Benefit over cost", spell: hundredths, style: "number wide-only" },
    { key: "chance_pays", title: "Chance that it pays", spell: (value) => (value > 0.99 ? "over 99%" : value !== null && value < 0.01 ? "under 1%" : percent(value)), style: "number wide-only" },
    { key: "required", title: "Required by a rule", spell: (value) => (value ? "yes" : ""), style: "wide-only" },
  ].filter(({ key }) => jobs[key]?.some((value) => value !== null && value !== false));
  setHeadings("schedule", [["Feeder", ""], ...columns.map(({ title, style }) => [title, style])]);

  function line(job) {
    const name = jobRows[job] === undefined ? jobs.feeder[job] : button(jobs.feeder[job], () => openFeeder(jobs.feeder[job]));
    return element("tr", "job", element("td", "name", name), ...columns.map(({ key, spell, style }) => element("td", style, spell(jobs[key][job], job))));
  }
  const footer = (year, items) => (shown) => {
    const title = [`${year}: ${counted(items.length, "job")}`, shown < items.length ? element("small", "", `${whole(shown)} shown`) : ""];
    const cells = columns.map(({ key, spell, style, adds }) => element("td", style, adds ? spell(sum(items.map((job) => jobs[key][job]))) : ""));
    return element("tr", "subtotal", element("th", "", ...title), ...cells);
  };
  const fill = list("schedule", {
    line,
    name: "work",
    firstPage: 10,
    none: "The plan has no work here.",
    columns: () => [...jobColumns.map(([key, values]) => [key, (job) => values[job]]), ["currency", () => plan.currency.trim()]],
  });
  onSelection(() => {
    // A feeder that enters service after the forecast's periods has jobs, but no row.
    const { column, label, narrowing } = selection;
    const unlisted = (job) => !narrowing.find && !narrowing.at && (!column || jobs[column.column]?.[job] === label);
    const own = everyJob.filter((job) => inYear(job) && (selection.holds[jobRows[job]] ?? unlisted(job)));
    const groups = years.map((year) => [year, own.filter((job) => jobs.year[job] === year)]).filter(([, items]) => items.length);
    fill(groups.map(([year, items]) => ({ items, footer: footer(year, items) })), own.length <= 25 ? 25 : 0);
  });
}

if (plan) startSchedule();
