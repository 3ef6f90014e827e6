// The first screen and the tables of areas. Their figures come ready, since intervals do not add up.
const cellOf = (view, measure, at) => view?.[1][measures.indexOf(measure)]?.[at] ?? [];

function showHeadline() {
  const { column, label, year, where, isAverage, narrowing } = selection;
  const view = (column ? column.views.get(label) : system)[year];
  const caveat = narrowing.find || narrowing.at ? ". These totals are not narrowed by the search or the map" : "";
  byId("scope").textContent = `${where}, ${isAverage ? "an average year of " : ""}${years[year]}${caveat}`;
  byId("answer").textContent = view?.[0] ?? "It has no feeders in service then.";
  [byId("ranges").hidden, byId("no-ranges").hidden, byId("gaps").hidden] = [isAverage, !isAverage, !view?.[0].includes("(")];
  for (const line of document.querySelectorAll("[data-measure]")) {
    const holders = [...line.querySelectorAll("[data-case]")];
    const cells = holders.map((_, at) => cellOf(view, line.dataset.measure, at));
    line.hidden = cells.every((cell) => !cell.length);
    holders.forEach((holder, at) => ([holder.children[0].textContent, holder.children[1].textContent] = [cells[at][0] ?? "–", cells[at][1] ?? ""]));
  }
}

function areaList(area, number) {
  const id = `areas-${number}`;
  const figures = (
    plan
      ? [["Failures with no work", "failures", 0], ["With the plan", "failures", 1], ["SAIDI with the plan", "saidi", 1], ["Spending", "cost", 1]]
      : [[`Failures with ${words.work}`, "failures", 0], [`${words.level} interval`, "failures", 0, 1], ["SAIDI", "saidi", 0]]
  ).filter(([, measure]) => measures.includes(measure));
  setHeadings(id, [[area.title, ""], ...figures.map(([title]) => [title, "number"])]);
  function line(label) {
    const view = area.views.get(label)[selection.year];
    const chosen = selection.column === area && selection.label === label;
    const name = button(labelled(label), () => {
      selectArea(...(chosen ? [] : [area, label]));
      [...byId(id).querySelectorAll("button")].find((button) => button.textContent === labelled(label))?.focus();
    });
    name.setAttribute("aria-pressed", chosen);
    const cells = figures.map(([, measure, at, part = 0]) => element("td", "number", cellOf(view, measure, at)[part] ?? "–"));
    return element("tr", "", element("td", "", name), ...cells);
  }
  const fill = list(id, { line, firstPage: area.views.size <= 8 ? 8 : 5, mostPrinted: 20, none: "" });
  onSelection(() => {
    const present = new Set(selection.rows.map(area.labelOf));
    const failures = (label) => Number(cellOf(area.views.get(label)[selection.year], "failures", 0)[0]?.replaceAll(",", "") ?? 0);
    fill([{ items: [...area.views.keys()].filter((label) => present.has(label)).sort((a, b) => failures(b) - failures(a)) }]);
  });
}

if (system) {
  onSelection(showHeadline);
  areas.forEach(areaList);
}
