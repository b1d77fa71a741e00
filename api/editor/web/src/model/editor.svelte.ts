/** The diagram on the canvas, what is selected in it, and the commands that act on that. */

import type { Cause } from "./file.svelte";
import { OpenFile } from "./file.svelte";
import type { Positions } from "./placement";
import { enclosing, freeSpot, Placement, rectOf, snap } from "./placement";
import type { End } from "./ports";
import { bestPort, sourceName, targetName } from "./ports";
import { Runs } from "./runs.svelte";
import { ask } from "./server";
import type { Box, Catalogue, Diagram, Edit, Pin, Point, View, Wire } from "./types";

const EMPTY: Diagram = {
  boxes: [],
  wires: [],
  settings: {},
  parameters: {},
  placed: false,
  model: "",
  overridden: {},
};

const structure = ({ boxes, wires }: Diagram) => [...boxes, ...wires].map(({ id }) => id).join();

const connecting = (source: End, target: End, replacing?: Wire): Edit => ({
  edit: "connect",
  source: sourceName(source),
  target: targetName(target, source),
  replacing: replacing?.ends,
});

export class Editor {
  readonly file: OpenFile = new OpenFile((view, cause) => this.prepare(view, cause));
  readonly runs = new Runs();
  catalogue = $state.raw<Catalogue>({ types: [], settings: [], colours: {} });
  /** The last that could be read. It stays, faded, while the text is broken. */
  diagram = $state.raw(EMPTY);
  positions = $state.raw<Positions>(new Map());
  /** The ids of boxes and wires. */
  selection = $state.raw<ReadonlySet<string>>(new Set());
  /** The state machine whose chart is open. */
  charted = $state<string | null>(null);
  /** What was last copied here. A menu cannot read the system's clipboard without a prompt. */
  clipboard = $state("");
  side = $state<"form" | "text">("form");
  /** Counts the times that the boxes were laid out afresh, or another level was opened. */
  arrangements = $state(0);

  readonly boxes = $derived(new Map(this.diagram.boxes.map((box) => [box.id, box])));
  readonly selectedBoxes = $derived(this.diagram.boxes.filter(({ id }) => this.selection.has(id)));
  readonly selectedWires = $derived(this.diagram.wires.filter(({ id }) => this.selection.has(id)));
  readonly problems = $derived(this.file.view?.problems ?? []);
  readonly broken = $derived(this.file.view?.boxes === null);
  readonly chart = $derived(this.charted ? this.boxes.get(this.charted)?.chart : undefined);

  private readonly placement = new Placement();
  private laidOutAfresh = false;
  /** Where boxes were moved to since the last move was sent. */
  private unsent = new Map<string, Point>();

  async start(): Promise<void> {
    this.catalogue = await ask<Catalogue>("catalogue");
    await this.file.watch();
  }

  colours(role: string): [string, string] {
    return this.catalogue.colours[role] ?? this.catalogue.colours.custom ?? ["#fff", "#000"];
  }

  select(ids: Iterable<string>): void {
    this.selection = new Set(ids);
  }

  selectWire(wire: Wire): void {
    this.select([wire.id]);
    if (wire.signal) this.runs.probe(wire.signal);
  }

  /** Whether the box has an inside, or plots, to show. */
  opens(box: Box): boolean {
    return !!box.chart || box.type === "subsystem" || this.runs.scopes.has(this.fullName(box));
  }

  open(box: Box): boolean {
    if (!this.opens(box)) return false;
    if (box.chart) this.charted = box.id;
    else if (box.type === "subsystem") this.goTo([...this.file.level, box.name]);
    else this.runs.enlarged = this.fullName(box);
    return true;
  }

  fullName({ name }: Box): string {
    return [...this.file.level, name].join(".");
  }

  endAt([id, name]: Pin, isOutput: boolean): End | undefined {
    const box = this.boxes.get(id);
    const port = box?.[isOutput ? "outputs" : "inputs"].find((each) => each.name === name);
    return box && port && { box, port };
  }

  goTo(level: string[]): void {
    this.charted = null;
    this.file.open(level);
  }

  /** A position is written to the file only after a drag, or if the file has them already. */
  async add(type: string, near: Point, dragged = false): Promise<Box | undefined> {
    const at = dragged ? snap(near) : freeSpot(near, this.diagram.boxes, this.positions);
    const edit = /^(input|output)$/.test(type)
      ? { edit: "add_port", side: `${type}s` }
      : { edit: "add", type };
    const pinned = dragged ? [this.moving(new Map())] : [];
    const written = dragged || this.diagram.placed ? at : null;
    return (await this.make([...pinned, { ...edit, at: written }], [at]))[0];
  }

  connect(source: End, target: End, replacing?: Wire): void {
    this.file.edit([connecting(source, target, replacing)]);
  }

  /** Pass a wire's signal through a new box. One that cannot pass it on gets a branch. */
  interpose(box: Box, wire: Wire): void {
    const [source, target] = [this.endAt(wire.from, true), this.endAt(wire.to, false)];
    const input = source && bestPort(box, source.port, true);
    if (!source || !target || !input) return;
    const passes = box.role !== "sinks" && box.role !== "estimators";
    const output = passes ? bestPort(box, target.port, false) : undefined;
    const onward = output && { source: sourceName({ box, port: output }), target: wire.ends[1] };
    this.file.edit([
      connecting(source, { box, port: input }, output && wire),
      ...(onward ? [{ edit: "connect", ...onward }] : []),
    ]);
  }

  remove(boxes = this.selectedBoxes, wires = this.selectedWires): void {
    if (!boxes.length && !wires.length) return;
    const doomed = { boxes: boxes.map(({ id }) => id), wires: wires.map(({ ends }) => ends) };
    this.file.edit([{ edit: "delete", ...doomed }]);
  }

  async rename(box: Box, name: string): Promise<boolean> {
    const at = this.positions.get(box.id) ?? [0, 0];
    const made = await this.make([{ edit: "rename", box: box.id, name }], [at]);
    return made.length > 0;
  }

  /** Moves show at once. Those made while one is being saved, as by a held key, go as one. */
  async moveSelection([dx, dy]: Point): Promise<void> {
    if (!this.selectedBoxes.length || !(dx || dy)) return;
    for (const { id } of this.selectedBoxes) {
      const [x, y] = this.positions.get(id) ?? [0, 0];
      this.unsent.set(id, [x + dx, y + dy]);
    }
    this.positions = new Map([...this.positions, ...this.unsent]);
    const saved = await this.file.edit(() => {
      const edits = this.unsent.size ? [this.moving(this.unsent)] : [];
      this.unsent = new Map();
      return edits;
    });
    if (saved) return;
    this.unsent = new Map();
    this.positions = await this.placement.positions(this.file.level, this.diagram);
  }

  tidy(): void {
    this.file.edit([{ edit: "tidy" }], () => {
      this.placement.remembered(this.file.level).clear();
      this.laidOutAfresh = true;
    });
  }

  group(): void {
    const blocks = this.selectedBoxes.filter((box) => box.role !== "port");
    const [left, top, right, bottom] = enclosing(blocks.map((box) => rectOf(box, this.positions)));
    const others = this.diagram.boxes.filter((box) => !blocks.includes(box));
    const at = freeSpot([(left + right) / 2 - 60, (top + bottom) / 2 - 40], others, this.positions);
    const names = blocks.map((box) => box.name);
    this.make([{ edit: "group", blocks: names, at: this.diagram.placed ? at : null }], [at]);
  }

  /** The selected blocks and the wires among them, as the text of a diagram. */
  copied(): string {
    const blocks = this.selectedBoxes.filter((box) => box.role !== "port");
    const ids = new Set(blocks.map(({ id }) => id));
    const wires = this.diagram.wires.filter(({ from, to }) => ids.has(from[0]) && ids.has(to[0]));
    const entry = ({ name, source }: Box) =>
      `  ${name}:${source.startsWith("\n") ? source.replaceAll("\n", "\n    ") : ` ${source}`}\n`;
    const chains = wires.map(({ ends }) => `  - ${ends.join(" -> ")}\n`).join("");
    const layout = blocks.map(({ id }) => `  ${id}: [${this.positions.get(id)?.join(", ")}]\n`);
    const sections = { blocks: blocks.map(entry).join(""), wires: chains, layout: layout.join("") };
    return Object.entries(sections)
      .map(([name, lines]) => lines && `${name}:\n${lines}`)
      .join("");
  }

  copy(): string {
    this.clipboard = this.copied();
    return this.clipboard;
  }

  /** Copies keep the arrangement in the text's `layout`: shifted, at a point, or else below. */
  paste(text: string, where: { shift?: Point; at?: Point | undefined } = {}): void {
    const layout = text.split(/^layout:/m)[1] ?? "";
    const spots = [...layout.matchAll(/^ +([^\s:.]+): \[(-?\d+), (-?\d+)\]/gm)].map(
      ([, name = "", x, y]) => ({ name, x: Number(x), y: Number(y) }),
    );
    const [left, top] = enclosing(spots.map(({ x, y }) => [x, y, x, y]));
    const corners = spots.map(({ x, y }): Point => [x - left, y - top]);
    const [x0, y0] = freeSpot(where.at ?? [left, top], this.diagram.boxes, this.positions, corners);
    const [dx, dy] = where.shift ?? [x0 - left, y0 - top];
    const moved = spots.map(({ name, x, y }): [string, Point] => [name, [x + dx, y + dy]]);
    const positions = this.diagram.placed || where.shift ? Object.fromEntries(moved) : null;
    const pinned = where.shift ? [this.moving(new Map())] : [];
    this.make(
      [...pinned, { edit: "paste", text, positions }],
      moved.map(([, at]) => at),
    );
  }

  /** The first move writes every position, so that the others stay where they were seen. */
  private moving(moved: Positions): Edit {
    const unwritten = [...this.positions].filter(([id]) => !this.boxes.get(id)?.position);
    return { edit: "move", positions: Object.fromEntries([...unwritten, ...moved]) };
  }

  /** New boxes are selected, unless the user has selected something else meanwhile. */
  private async make(edits: Edit[], spots: Point[]): Promise<Box[]> {
    const selected = this.selection;
    const view = await this.file.edit(edits, (made) => {
      const remembered = this.placement.remembered(this.file.level);
      for (const [index, id] of made.entries()) {
        const at = spots[index];
        if (at) remembered.set(id, at);
        else remembered.delete(id);
      }
    });
    if (view?.made?.length && this.selection === selected) this.select(view.made);
    return (view?.made ?? []).flatMap((id) => this.boxes.get(id) ?? []);
  }

  private async prepare(view: View, cause: Cause): Promise<() => void> {
    const moved = !this.file.view || view.level.join() !== this.file.level.join();
    if (view.boxes === null) {
      return () => {
        if (moved) this.diagram = EMPTY;
        this.side = "text";
        this.runs.follow(null);
      };
    }
    const relaid = cause === "text" && !view.placed && structure(view) !== structure(this.diagram);
    if (relaid) this.placement.remembered(view.level).clear();
    const positions = await this.placement.positions(view.level, view);
    return () => {
      [this.diagram, this.positions] = [view, new Map([...positions, ...this.unsent])];
      if (moved) this.select([]);
      if (moved || relaid || this.laidOutAfresh) this.arrangements++;
      this.laidOutAfresh = false;
      this.runs.follow(view.problems.length ? null : view.model);
    };
  }
}

export const editor = new Editor();
