/** What a plot shows. It mirrors `diagrams/report/charts.py`. */

export type Values = Float32Array | Float64Array;
/** The x of "bars" are their edges, and those of a "box" its least, quartiles and greatest. */
export type Style = "line" | "reference" | "measured" | "dashed" | "steps" | "line+points" | Mark;
type Mark = "points" | "bars" | "box";
export type Range = [number, number];

export interface Band {
  name: string;
  x: Values;
  low: Values;
  high: Values;
}

/** `x` ascends. NaN in `y` leaves a gap. `colour` is written as #rrggbb. */
export interface Line {
  name: string;
  x: Values;
  y: Values;
  colour: string;
  style: Style;
  band?: Band | undefined;
}

export interface Panel {
  lines: Line[];
  /** Lines drawn faintly behind the others, such as an earlier run's. */
  faint?: Line[] | undefined;
  label?: string;
  xLabel?: string;
  /** Written after each tick of x, where there is no room for a label. */
  xUnit?: string;
  log?: boolean;
  logX?: boolean;
  /** The range of y. Left out, it takes in all that is in view. */
  limits?: Range;
  /** The names of y = 0, 1, 2 and so on, which label the axis in place of numbers. */
  levels?: string[];
  /** The least width of the y axis in pixels, by which stacked plots line up. */
  gutter?: number;
}

/** Whether it is drawn by `marks.ts`. uPlot's own series cannot have two values at one x. */
export function isMark({ style }: Line): boolean {
  return style === "points" || style === "bars" || style === "box";
}

/** Little-endian floats from base64, of 4 bytes each if `short` and else of 8. */
export function decode(base64: string, short: boolean): Values {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return short ? new Float32Array(bytes.buffer) : new Float64Array(bytes.buffer);
}

/** The index of the last x at or before `at`, or -1. */
export function indexAt(x: Values, at: number): number {
  let [low, high] = [0, x.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((x[middle] as number) <= at) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

/** The first and last index that a view of `range` needs, with one sample beyond each side. */
export function inView(x: Values, [from, to]: Range): Range {
  return [Math.max(indexAt(x, from), 0), Math.min(indexAt(x, to) + 1, x.length - 1)];
}

export function xExtent(lines: Line[], positive: boolean): Range {
  const ends = lines
    .flatMap(({ x }) => [x[positive ? indexAt(x, 0) + 1 : 0], x.at(-1)])
    .filter((end): end is number => end !== undefined && (!positive || end > 0));
  return [Math.min(...ends), Math.max(...ends)];
}

/** The part of a range between two shares of its length, which may lie beyond 0 and 1. */
export function within([from, to]: Range, shares: Range, log = false): Range {
  const at = (share: number) => (log ? from * (to / from) ** share : from + (to - from) * share);
  return [at(shares[0]), at(shares[1])];
}

/** A range with a share of its length added at each end. One of mere round-off is opened up. */
export function padded([least, most]: Range, share: number, log = false): Range {
  if (least > most) return log ? [1, 10] : [0, 1];
  if (most - least > 1e-9 * Math.abs(most)) return within([least, most], [-share, 1 + share], log);
  const margin = Math.abs(most) * 0.05 || 1;
  return [least - margin, most + margin];
}

export function yExtent(lines: Line[], range: Range, positive: boolean): Range {
  let [least, most] = [Infinity, -Infinity];
  const take = (x: Values, y: Values) => {
    const [first, last] = inView(x, range);
    for (let i = first; i <= last; i++) {
      const value = y[i] as number;
      if (!Number.isFinite(value) || (positive && value <= 0)) continue;
      if (value < least) least = value;
      if (value > most) most = value;
    }
  };
  for (const { x, y, band } of lines) {
    take(x, y);
    if (band) for (const edge of [band.low, band.high]) take(band.x, edge);
  }
  return [least, most];
}

/** A number to `digits` significant digits, but never cut before its point. */
export function formatNumber(value: number | null | undefined, digits = 5): string {
  if (value == null || Number.isNaN(value)) return "none";
  const size = Math.abs(value);
  if (size >= 10 ** digits && size < 1e9) return value.toFixed(0);
  const rounded = Number(value.toPrecision(digits));
  return size && (size < 1e-4 || size >= 1e9) ? rounded.toExponential() : String(rounded);
}
