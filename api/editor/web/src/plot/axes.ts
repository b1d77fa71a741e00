/** The axes of a plot. uPlot's own ticks run out on a short log axis and on a diverging run. */

import type uPlot from "uplot";
import type { Panel, Range } from "./series";
import { formatNumber } from "./series";

export const FONT = "11px system-ui, sans-serif";
const LABEL_SIZE = 18;
const AXIS: uPlot.Axis = {
  stroke: "#5f6c7b",
  font: FONT,
  labelFont: FONT,
  labelSize: LABEL_SIZE,
  gap: 3,
  grid: { stroke: "#edf0f3", width: 1 },
  ticks: { show: false },
  filter: (_, splits) => splits,
  // Unused, but uPlot leaves out an axis for which it finds no increment.
  incrs: (_, __, from, to) => [Math.max(5, 100 * (to - from))],
};

export function axes(panel: Panel): uPlot.Axis[] {
  const { xLabel, xUnit = "", log = false, logX = false, levels = [], gutter = 0 } = panel;
  const label = levels.length && gutter ? "" : panel.label;
  const least = Math.max(40, gutter - (label ? LABEL_SIZE : 0));
  const x: uPlot.Axis = {
    ...AXIS,
    size: 22,
    splits: (chart, _, from, to) => {
      const [size] = unitFor(xUnit, to - from);
      return ticks([from / size, to / size], (chart.width - 70) / 70, logX).map((at) => at * size);
    },
    values: (chart, splits) => {
      const [size, unit] = unitFor(xUnit, (chart.scales.x?.max ?? 0) - (chart.scales.x?.min ?? 0));
      return splits.map((at) => `${formatNumber(at / size, 12)} ${unit}`.trim());
    },
    ...(xLabel ? { label: xLabel } : {}),
  };
  const y: uPlot.Axis = {
    ...AXIS,
    size: (_, labels) => Math.max(least, labelRoom(labels ?? [])),
    splits: (chart, _, from, to) =>
      levels.length ? [...levels.keys()] : ticks([from, to], (chart.height - 30) / 24, log),
    values: (_, splits) => (levels.length ? levels : splits.map((at) => formatNumber(at, 12))),
    ...(label ? { label } : {}),
  };
  return [x, y];
}

/** A span of seconds is marked in hours from half a day, and in days from two, as reports are. */
function unitFor(unit: string, span: number): [number, string] {
  if (unit !== "s" || span < 43200) return [1, unit];
  return span < 2 * 86400 ? [3600, "h"] : [86400, "d"];
}

export function labelRoom(labels: string[]): number {
  return 10 + 6.6 * Math.max(0, ...labels.map((label) => label.length));
}

/** Round numbers within a range: about `room` of them at most. */
function ticks([from, to]: Range, room: number, log: boolean): number[] {
  const most = Math.max(room, 2);
  if (!log || to < 8 * from) return multiples([from, to], (to - from) / most);
  const [low, high] = [Math.log10(from), Math.log10(to)];
  const powers = multiples([Math.floor(low), high], Math.max((high - low) / most, 1));
  const factors = 3 * (high - low) <= most || high - low < 2 ? [1, 2, 5] : [1];
  return powers
    .flatMap((power) => factors.map((factor) => factor * 10 ** power))
    .filter((at) => from <= at && at <= to);
}

function multiples([from, to]: Range, leastStep: number): number[] {
  const decade = 10 ** Math.floor(Math.log10(leastStep));
  const step = decade * ([1, 2, 5].find((factor) => factor * decade >= leastStep) ?? 10);
  const first = Math.ceil(from / step);
  const length = Math.floor(to / step) - first + 1;
  return length < 1000 ? Array.from({ length }, (_, i) => (first + i) * step + 0) : [];
}
