import type { Entry, Field } from "../model/types";

/** A field for a value that nothing declares, such as one of a diagram's `parameters`. */
export function looseField(name: string, entry: Entry | undefined, fallback = ""): Field {
  const numeric = entry ? typeof entry.value === "number" : /^-?[\d.]+(e[-+]?\d+)?$/.test(fallback);
  return {
    name,
    kind: numeric ? "number" : "yaml",
    doc: "",
    unit: "",
    required: false,
    default: fallback,
    choices: [],
    min: null,
    max: null,
  };
}

export function entryOf<Value>(entries: Record<string, Value>, name: string): Value | undefined {
  return Object.hasOwn(entries, name) ? entries[name] : undefined;
}
