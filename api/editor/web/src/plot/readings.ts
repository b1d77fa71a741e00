/** The values under the cursor, in words. */

import type uPlot from "uplot";
import type { Line, Values } from "./series";
import { formatNumber, indexAt } from "./series";

interface Reading {
  text: string;
  colour?: string;
}

const QUANTILES = ["least", "lower quartile", "median", "upper quartile", "greatest"];

export function readings(chart: uPlot, lines: Line[], levels: string[] = []): Reading[] {
  if (lines.some(({ style }) => style === "points" || style === "box")) {
    return closest(chart, lines);
  }
  const at = chart.posToVal(chart.cursor.left ?? 0, "x");
  const rows: Reading[] = [];
  let heading = "";
  for (const { name, x, y, colour, style, band } of lines) {
    if (!covers(x, at)) continue;
    const i = style === "steps" || style === "bars" ? indexAt(x, at) : nearest(x, at);
    const bin = style === "bars" ? `${formatNumber(x[i])} to ${formatNumber(x[i + 1])}` : "";
    heading ||= bin || `at ${formatNumber(style === "steps" ? at : x[i], 7)}`;
    let text = `${name}  ${levels[y[i] ?? -1] ?? formatNumber(y[i])}`;
    if (band && covers(band.x, at)) {
      const [low, high] = [band.low, band.high].map((edge) => edge[nearest(band.x, at)]);
      text += `  (${formatNumber(low)} to ${formatNumber(high)})`;
    }
    rows.push(style === "measured" ? { text } : { text, colour });
  }
  return rows.length ? [{ text: heading }, ...rows] : [];
}

/** Whether `at` lies among the samples, or less than a step beyond them. */
function covers(x: Values, at: number): boolean {
  const [first, last] = [x[0] ?? NaN, x.at(-1) ?? NaN];
  const step = x.length > 1 ? (last - first) / (x.length - 1) : Infinity;
  return first - step <= at && at <= last + step;
}

function nearest(x: Values, at: number): number {
  const i = Math.max(indexAt(x, at), 0);
  return (x[i + 1] ?? Infinity) - at < at - (x[i] as number) ? i + 1 : i;
}

/** The one point that is closest on the screen, or the box in the cursor's row. */
function closest(chart: uPlot, lines: Line[]): Reading[] {
  const { left = 0, top = 0 } = chart.cursor;
  let [least, found, at] = [Infinity, undefined as Line | undefined, 0];
  for (const line of lines) {
    for (const [i, x] of line.x.entries()) {
      const across = line.style === "box" ? 0 : chart.valToPos(x, "x") - left;
      const distance = Math.hypot(across, chart.valToPos(line.y[i] as number, "y") - top);
      if (distance < least) [least, found, at] = [distance, line, i];
    }
  }
  if (!found) return [];
  const { name, colour, style, x, y } = found;
  const texts =
    style === "box"
      ? QUANTILES.map((quantile, i) => `${quantile}  ${formatNumber(x[i])}`)
      : [`${formatNumber(y[at])} at ${formatNumber(x[at])}`];
  return [{ text: name, colour }, ...texts.map((text) => ({ text }))];
}
