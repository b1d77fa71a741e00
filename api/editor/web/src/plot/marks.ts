/** What is drawn by hand on uPlot's canvas: bands, faint lines, points, bars and boxes. */

import uPlot from "uplot";
import type { Line, Range, Values } from "./series";
import { inView } from "./series";

export function drawBehind(chart: uPlot, lines: Line[], faint: Line[], range: Range): void {
  clipped(chart, (ctx) => {
    for (const { band, colour } of lines) {
      if (!band) continue;
      const path = new Path2D();
      const lower = pixels(chart, band.x, band.low, range, Math.min).reverse();
      for (const point of [...pixels(chart, band.x, band.high, range, Math.max), ...lower]) {
        if (point) path.lineTo(...point);
      }
      ctx.fillStyle = `${colour}2e`;
      ctx.fill(path);
    }
    for (const { x, y, colour } of faint) {
      const path = new Path2D();
      let joined = false;
      for (const point of pixels(chart, x, y, range)) {
        if (point) path[joined ? "lineTo" : "moveTo"](...point);
        joined = point !== null;
      }
      ctx.strokeStyle = `${colour}4d`;
      ctx.stroke(path);
    }
  });
}

export function drawMarks(chart: uPlot, lines: Line[]): void {
  const pixel = uPlot.pxRatio;
  clipped(chart, (ctx) => {
    for (const { x, y, colour, style } of lines) {
      const across = (i: number) => chart.valToPos(x[i] as number, "x", true);
      const up = (i: number) => chart.valToPos(y[i] as number, "y", true);
      const path = new Path2D();
      if (style === "points") {
        const radius = (x.length < 200 ? 3 : 1.7) * pixel;
        for (const i of x.keys()) {
          path.moveTo(across(i) + radius, up(i));
          path.arc(across(i), up(i), radius, 0, 2 * Math.PI);
        }
        ctx.fillStyle = `${colour}d0`;
      } else if (style === "bars") {
        const floor = chart.valToPos(0, "y", true);
        for (let i = 0; i < x.length - 1; i++) {
          path.rect(across(i), up(i), across(i + 1) - across(i) - pixel, floor - up(i));
        }
        ctx.fillStyle = colour + (lines.length > 1 ? "8c" : "d8");
      } else {
        const [middle, half] = [up(0), 7 * pixel];
        path.rect(across(1), middle - half, across(3) - across(1), 2 * half);
        for (const i of [0, 3]) path.rect(across(i), middle, across(i + 1) - across(i), 0);
        for (const i of [0, 4]) path.rect(across(i), middle - half / 2, 0, half);
        path.rect(across(2) - pixel / 2, middle - half, pixel, 2 * half);
        ctx.strokeStyle = colour;
        ctx.stroke(path);
        ctx.fillStyle = `${colour}40`;
      }
      ctx.fill(path);
    }
  });
}

function clipped({ ctx, bbox }: uPlot, draw: (ctx: CanvasRenderingContext2D) => void): void {
  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
  ctx.clip();
  ctx.setLineDash([]);
  ctx.lineWidth = uPlot.pxRatio;
  draw(ctx);
  ctx.restore();
}

/** Canvas points, null at a gap. Each column of pixels keeps its extremes, or just the `outer`. */
function pixels(chart: uPlot, x: Values, y: Values, range: Range, outer?: typeof Math.max) {
  const points: (Range | null)[] = [];
  const [first, last] = inView(x, range);
  let [column, low, high] = [NaN, 0, 0];
  const flush = () => {
    if (Number.isNaN(column)) return;
    const ends = [Math.min(low, high), Math.max(low, high)].map((i) => y[i] as number);
    for (const value of outer ? [outer(...ends)] : ends) {
      points.push([column, chart.valToPos(value, "y", true)]);
    }
  };
  for (let i = first; i <= last; i++) {
    const value = y[i] as number;
    const here = Number.isFinite(value)
      ? Math.round(chart.valToPos(x[i] as number, "x", true))
      : NaN;
    if (here !== column) {
      flush();
      if (Number.isNaN(here)) points.push(null);
      [column, low, high] = [here, i, i];
    } else if (value < (y[low] as number)) low = i;
    else if (value > (y[high] as number)) high = i;
  }
  flush();
  return points;
}
