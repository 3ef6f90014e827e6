// Only the lines on show are in the document, until it is printed.
const NEXT_PAGE = 200;

// As the program's own files do, put an apostrophe before whatever a spreadsheet would evaluate.
function csvCell(value) {
  if (typeof value !== "string") return value ?? "";
  const guarded = value.replace(/(^|[;\t\r\n])(?=['"\s]*[=+\-@\uff1d\uff0b\uff0d\uff20])/g, "$1'");
  return /[",\r\n]/.test(guarded) ? `"${guarded.replaceAll('"', '""')}"` : guarded;
}

// Each of the `columns` is a name, and what gives an item's value.
function download(name, columns, items) {
  const cells = [columns.map(([title]) => title), ...items.map((item) => columns.map(([, value]) => value(item)))];
  const text = cells.map((line) => `${line.map(csvCell).join(",")}\r\n`).join("");
  const link = element("a");
  link.href = URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" }));
  link.download = `${`${name} ${selection.name}`.replace(/[^\p{L}\p{N}]+/gu, "-").slice(0, 80).replace(/-$/, "")}.csv`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

// Return what fills a table with groups of items. A group's `footer` always counts all of it.
// An item that `isOpen` is shown wherever it ranks, and the pages that were asked for stay.
function list(id, { line, columns, name, firstPage, mostPrinted = Infinity, none, isOpen = () => false }) {
  const [own, count, more, save] = ["", "-count", "-more", "-download"].map((end) => byId(id + end));
  let [groups, limit, askedFor] = [[], firstPage, 0];
  function draw(most) {
    for (const body of [...own.tBodies]) body.remove();
    let [shown, all] = [0, 0];
    for (const { items, footer } of groups) {
      const [body, listed] = [own.createTBody(), items.filter((item, at) => at < most || isOpen(item))];
      for (const item of listed) body.append(...[line(item)].flat());
      if (footer) body.append(footer(listed.length));
      shown += listed.length;
      all += items.length;
    }
    count.textContent = all ? `Showing ${shown < all ? `${whole(shown)} of ` : all > 1 ? "all " : ""}${whole(all)}.` : none;
    count.classList.toggle("whole-list", shown === all);
    [own.hidden, more.hidden, save.hidden] = [!all, shown === all, !all || !columns];
  }
  more.addEventListener("click", () => {
    const [group, first] = [groups.findIndex(({ items }) => items.length > limit), limit];
    askedFor = limit += NEXT_PAGE;
    draw(limit);
    own.tBodies[group].querySelectorAll(":scope > tr:not(.detail)")[first].querySelector("button").focus();
  });
  save.addEventListener("click", () => download(name, columns(), groups.flatMap(({ items }) => items)));
  addEventListener("beforeprint", () => draw(Math.max(limit, mostPrinted)));
  addEventListener("afterprint", () => draw(limit));
  return (next, atLeast = 0) => ((groups = next), draw((limit = Math.max(firstPage, atLeast, askedFor))));
}

function setHeadings(id, columns) {
  byId(id).tHead.rows[0].append(...columns.map(([title, style]) => element("th", style, title)));
}
