/** What the server sends. `view.py`, `forms.py` and `running.py` make these. */

import type { Style } from "../plot/series";

export type Point = [number, number];
export type Lines = [number, number] | null;
/** A box's id, and the name of one of its ports. */
export type Pin = [string, string];

export interface Bound {
  value: number;
  strict: boolean;
}

export interface Field {
  name: string;
  kind: "number" | "integer" | "switch" | "choice" | "text" | "yaml";
  doc: string;
  unit: string;
  required: boolean;
  default: string;
  choices: string[];
  /** Whether it holds a list or a mapping, which needs room. */
  structured?: boolean;
  min: Bound | null;
  max: Bound | null;
}

export interface BlockType {
  name: string;
  role: string;
  summary: string;
  help: string;
  fields: Field[];
  estimatesSoc: boolean;
}

export interface Catalogue {
  types: BlockType[];
  settings: Field[];
  colours: Record<string, [string, string]>;
}

export interface Entry {
  source: string;
  value: string | number | boolean | null;
}

export interface Port {
  name: string;
  label: string;
  doc: string;
  unit: string | null;
  widths: number[] | null;
  required: boolean;
  wired: boolean;
  shown: boolean;
  y: number;
}

export interface Chart {
  width: number;
  height: number;
  states: {
    name: string;
    settings: string[];
    initial: boolean;
    x: number;
    y: number;
    width: number;
    height: number;
  }[];
  arrows: { points: Point[]; label: string; label_at: Point; anchor: "start" | "end" }[];
}

export interface Box {
  id: string;
  name: string;
  type: string;
  role: string;
  caption: string;
  setting: string[];
  /** The height of its heading. */
  head: number;
  inputs: Port[];
  outputs: Port[];
  width: number;
  height: number;
  position: Point | null;
  values: Record<string, Entry>;
  /** A subsystem's own parameters, with their defaults. */
  parameters: Record<string, string>;
  source: string;
  lines: Lines;
  chart?: Chart;
}

export interface Wire {
  id: string;
  /** As they are written. */
  ends: [string, string];
  from: Pin;
  to: Pin;
  /** The block and output that it really carries, through any subsystem's boundary. */
  signal: [string, string] | null;
  unit: string;
  width: number;
  lines: Lines;
}

export interface Problem {
  message: string;
  file: string;
  line: number | null;
  /** Whether `line` is in the file that is shown. */
  here: boolean;
  box?: string;
  port?: string | null;
  wire?: string;
  key?: string;
}

export interface Diagram {
  boxes: Box[];
  wires: Wire[];
  settings: Record<string, Entry>;
  parameters: Record<string, Entry>;
  /** Whether the file has a `layout`. */
  placed: boolean;
  model: string;
  /** What the diagrams round this level set within it, by names such as "filter.soc0". */
  overridden: Record<string, string>;
}

export interface FileState {
  name: string;
  file: string;
  level: string[];
  text: string;
  revision: string;
  stamp: string;
  exists: boolean;
  readOnly: string;
  history: [boolean, boolean];
  problems: Problem[];
  made?: string[];
}

export type View = FileState & (Diagram | { boxes: null });

/** A function of `edits.py`, and its arguments. */
export type Edit = { edit: string } & Record<string, unknown>;

export interface Metric {
  name: string;
  value: number | null;
  unit: string;
}

export interface PackedPlot {
  scope: string;
  title: string;
  part: number;
  label: string;
  levels: string[];
  x: string;
  lines: {
    name: string;
    colour: string;
    style: Style;
    y: string;
    band: { name: string; low: string; high: string } | null;
  }[];
}

export interface Outcome {
  status: "ok" | "stopped" | "failed";
  finished: boolean;
  reason: string;
  endTime: number;
  seconds: number;
  metrics: Metric[];
  plots: PackedPlot[];
  leftOut: number;
}
