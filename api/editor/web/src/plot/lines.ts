/** Lines as uPlot's series and data. */

import uPlot from "uplot";
import type { Line, Values } from "./series";
import { isMark } from "./series";

export function series(line: Line, show: boolean): uPlot.Series {
  const { style, colour, x } = line;
  const marked = style === "line+points";
  const size = marked && x.length < 200 ? 6 : 3;
  return {
    show,
    stroke: colour,
    pxAlign: style === "steps", // on whole pixels, a straight line would wobble
    width: style === "measured" ? 4 : x.length > 2000 ? 1 : 1.4,
    points: { show: marked, fill: colour, size, width: 0, ...(marked ? {} : { filter: isolated }) },
    ...(style === "dashed" ? { dash: [6, 4] } : {}),
    ...(style === "steps" && uPlot.paths.stepped
      ? { paths: uPlot.paths.stepped({ align: 1 }) }
      : {}),
  };
}

/** The samples with a gap on each side, which a line would not show. */
function isolated(chart: uPlot, index: number): number[] | null {
  const y = chart.data[index] ?? [];
  if (!Array.isArray(y)) return y.length === 1 ? [0] : null;
  const present = [...y.keys()].filter((i) => y[i] !== undefined);
  const isGap = (n: number) => y[present[n] ?? -1] == null;
  return present.filter((_, n) => !isGap(n) && isGap(n - 1) && isGap(n + 1));
}

/** uPlot wants one x for all lines, null for a gap, and a sample before it draws any axes. */
export function aligned(lines: Line[]): uPlot.AlignedData {
  const gapped = (y: Values) =>
    y.every(Number.isFinite)
      ? y
      : Array.from(y, (value) => (Number.isFinite(value) ? value : null));
  const empty = (line: Line) => isMark(line) || !line.x.length;
  if (lines.every(empty)) return [[1], ...lines.map(() => [null])];
  const x = lines[0]?.x ?? [];
  if (lines.every((line) => line.x === x && !empty(line))) {
    return [x, ...lines.map((line) => gapped(line.y))];
  }
  return uPlot.join(lines.map((line) => (empty(line) ? [[], []] : [line.x, gapped(line.y)])));
}
