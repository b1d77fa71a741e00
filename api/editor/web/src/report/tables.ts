/** Sorts a table by a heading's column: numbers first, and the other way on a second click. */
export function sortBy(heading: HTMLTableCellElement): void {
  const body = heading.closest("table")?.tBodies[0];
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  for (const each of heading.parentElement?.children ?? []) each.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
  const text = (row: HTMLTableRowElement) =>
    row.cells[heading.cellIndex]?.firstChild?.textContent ?? "";
  const order = (a: string, b: string) => {
    const [x, y] = [Number(a), Number(b)];
    if (Number.isNaN(x) !== Number.isNaN(y)) return Number.isNaN(x) ? 1 : -1;
    return sign * (Number.isNaN(x) ? a.localeCompare(b, "en", { numeric: true }) : x - y);
  };
  body?.append(...[...body.rows].sort((a, b) => order(text(a), text(b))));
}
