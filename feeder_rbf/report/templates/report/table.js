// Only the rows on show are in the document.
const FIRST_PAGE = 20;
const NEXT_PAGE = 200;
const [search, period, chosen, count, more] = ["search", "period", "chosen", "count", "more"].map(byId);
const headings = [...table.tHead.rows[0].cells];
const collator = new Intl.Collator("en", { numeric: true, sensitivity: "base" });
const searchable = (text) => text.normalize("NFKD").toLowerCase().replace(/[\s\p{M}]/gu, "");
const areaKeys = areas.map(({ names }) => names.map(searchable));
const searchKeys = everyRow.map((row) =>
  [searchable(rows.name[row]), ...areas.map(({ codes }, at) => areaKeys[at][codes[row]])].join(" "),
);

function nameCell(row) {
  const button = element("button", "", nameOf(row));
  button.setAttribute("aria-expanded", "false");
  return rows.extrapolated[row] ? [button, " ", element("span", "flag", "extrapolated")] : [button];
}

const CELLS = {
  rank: (row) => [whole(rows.rank[row])],
  name: nameCell,
  period: (row) => [rows.period[row]],
  upper: (row) => [interval(row)],
  reasons: mainReasons,
};

function toggleDetail(line, row) {
  const open = line.classList.toggle("open");
  line.querySelector("button").setAttribute("aria-expanded", open);
  if (!open) return line.nextElementSibling.remove();
  const cell = element("td", "", detailOf(row));
  cell.colSpan = headings.filter((heading) => heading.offsetParent).length;
  line.after(element("tr", "detail", cell));
}

function feederLine(row) {
  const cells = headings.map(({ className, dataset: { key } }) =>
    element("td", `${className} ${key}`, ...(CELLS[key]?.(row) ?? [figure(rows[key][row])])),
  );
  const line = element("tr", "feeder", ...cells);
  line.addEventListener("click", () => toggleDetail(line, row));
  for (const name of ["pointerenter", "focusin"]) line.addEventListener(name, () => announce("pointed", row));
  return line;
}

const order = [...everyRow];
let matches = order;
let shown = 0;
let choice = null; // a place on the map or an area: its `title`, and which rows it `holds`

function showMore(howMany) {
  table.tBodies[0].append(...matches.slice(shown, shown + howMany).map(feederLine));
  shown = Math.min(shown + howMany, matches.length);
  const among = choice ? ` ${choice.title}.` : "";
  count.textContent = (matches.length ? `Showing ${whole(shown)} of ${whole(matches.length)}.` : "No feeder matches.") + among;
  more.hidden = shown === matches.length;
}

function refresh() {
  const wanted = searchable(search.value);
  matches = order.filter(
    (row) => searchKeys[row].includes(wanted) && (!period.value || rows.period[row] === period.value) && (choice?.holds(row) ?? true),
  );
  table.tBodies[0].replaceChildren();
  shown = 0;
  showMore(FIRST_PAGE);
  announce("matched", matches);
}

function choose(next) {
  choice = next;
  chosen.hidden = !choice;
  chosen.textContent = choice?.title ?? "";
  search.value = "";
  refresh();
  if (choice && matches.length === 1) table.tBodies[0].rows[0].click();
  // The first rows come into view, and as much of the map stays as can.
  if (choice) table.tBodies[0].rows[Math.min(shown, 3) - 1]?.scrollIntoView({ block: "nearest" });
}

function sortBy(heading) {
  const { key } = heading.dataset;
  const values = rows[key];
  const isText = typeof values[0] === "string";
  const current = heading.getAttribute("aria-sort");
  const sign = (current ? current === "ascending" : !isText && key !== "rank") ? -1 : 1;
  const compare = isText ? collator.compare : (a, b) => a - b;
  // Gaps come last either way, and ties stay in order of rank.
  order.sort((a, b) => (values[a] === null) - (values[b] === null) || sign * compare(values[a], values[b]) || a - b);
  for (const other of headings) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  refresh();
}

for (const heading of headings) heading.querySelector("button")?.addEventListener("click", () => sortBy(heading));
for (const button of document.querySelectorAll(".areas button")) {
  const { title, codes } = areas[button.closest("table").dataset.area];
  const holds = (row) => codes[row] === Number(button.dataset.code);
  button.addEventListener("click", () => choose({ title: `${title}: ${button.textContent}`, holds }));
}
const periods = [...new Set(rows.period ?? [])].filter(Boolean).sort(collator.compare);
for (const name of periods) period.append(new Option(name, name));
period.hidden = periods.length < 2;
search.addEventListener("input", refresh);
period.addEventListener("change", refresh);
chosen.addEventListener("click", () => choose(null));
more.addEventListener("click", () => showMore(NEXT_PAGE));
table.addEventListener("pointerleave", () => announce("pointed", null));
on("chosen", choose);
sortBy(headings[0]);
