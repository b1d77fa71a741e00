import type { Field } from "../model/types";

export interface Travel {
  min: number;
  max: number;
  step: number;
}

/** Numbers that must be multiples of others, or for which nearness means nothing. */
const UNSLIDABLE = ["dt", "seed", "sample_time", "sample_offset"];

const tidy = (value: number) => Number(value.toPrecision(12));

/** The least of 1, 2, 5, 10 and so on that is at least `size`. */
function roundUp(size: number): number {
  const decade = 10 ** Math.floor(Math.log10(size));
  return tidy(decade * ([1, 2, 5].find((each) => each * decade >= size * (1 - 1e-9)) ?? 10));
}

/** A slider covers a narrow declared range whole, and otherwise a few times the value. */
export function travelOf({ name, kind, min, max }: Field, value: number): Travel | null {
  if (UNSLIDABLE.includes(name) || !Number.isFinite(value)) return null;
  const narrow = min && max && max.value - min.value <= 2 && (!value || Math.abs(value) >= 0.05);
  const reach = narrow
    ? Infinity
    : value
      ? roundUp(2 * Math.abs(value))
      : kind === "integer"
        ? 10
        : 1;
  const low = Math.max(min?.value ?? -Infinity, value > 0 && !narrow ? 0 : -reach);
  const high = Math.min(max?.value ?? Infinity, value < 0 && !narrow ? 0 : reach);
  if (!(low < high)) return null;
  const step = Math.max(roundUp((high - low) / 200), kind === "integer" ? 1 : 0);
  const first = Math.ceil(tidy(low / step)) + +(!!min?.strict && low === min.value);
  const last = Math.floor(tidy(high / step)) - +(!!max?.strict && high === max.value);
  return { min: tidy(first * step), max: tidy(last * step), step };
}
