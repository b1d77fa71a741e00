/** What the pointer is doing on the canvas: moving boxes, selecting, panning or wiring. */

import { editor } from "../model/editor.svelte";
import type { Rect } from "../model/placement";
import { overlap, rectOf, snap } from "../model/placement";
import type { End } from "../model/ports";
import { bestPort, misfit } from "../model/ports";
import type { Box, Point, Port, Wire } from "../model/types";
import { camera } from "./camera.svelte";

const DRAG_PIXELS = 4;

export interface Wiring {
  start: End;
  fromOutput: boolean;
  /** The wire whose end was picked up. */
  replacing?: Wire | undefined;
}

/** Follow the pointer until it is released. `move` is called only once it has really moved. */
export function track(
  down: PointerEvent,
  move: (event: PointerEvent, shift: Point) => void,
  end: (event: PointerEvent, moved: boolean) => void = () => {},
): void {
  const listening = new AbortController();
  let moved = false;
  const onMove = (event: PointerEvent) => {
    const shift: Point = [event.clientX - down.clientX, event.clientY - down.clientY];
    moved ||= Math.hypot(...shift) >= DRAG_PIXELS;
    if (moved) move(event, shift);
  };
  const onEnd = (event: PointerEvent) => {
    listening.abort();
    end(event, moved);
  };
  addEventListener("pointermove", onMove, listening);
  addEventListener("pointerup", onEnd, listening);
  addEventListener("pointercancel", onEnd, listening);
}

export function pointOf({ box, port }: End, isOutput: boolean): Point {
  const [left, top, right] = rectOf(box, editor.positions);
  return [isOutput ? right : left, top + port.y];
}

class Gestures {
  element: HTMLElement | undefined;
  /** The pointer's last place on the canvas, in pixels. */
  pointer: Point | null = null;
  /** How far the selected boxes have been dragged. */
  shift = $state.raw<Point | null>(null);
  marquee = $state.raw<Rect | null>(null);
  panning = $state(false);
  wiring = $state.raw<Wiring | null>(null);
  /** The loose end of the wire, and why the port under it refuses it, if it does. */
  tip = $state.raw<{ at: Point; refusal: string } | null>(null);
  /** The quick insert that is open, and the wire that waits for its block. */
  inserting = $state.raw<{ at: Point; text: string; wiring?: Wiring } | null>(null);
  /** Where the context menu is open. */
  menu = $state.raw<Point | null>(null);
  spaceHeld = false;

  within({ clientX, clientY }: { clientX: number; clientY: number }): Point {
    const { left = 0, top = 0 } = this.element?.getBoundingClientRect() ?? {};
    return [clientX - left, clientY - top];
  }

  focus(): void {
    this.element?.focus({ preventScroll: true });
  }

  pan(down: PointerEvent): void {
    const [x, y] = [camera.x, camera.y];
    const move = (_: PointerEvent, [dx, dy]: Point) => {
      this.panning = true;
      camera.pan(x + dx - camera.x, y + dy - camera.y);
    };
    track(down, move, (_, moved) => {
      this.panning = false;
      if (!moved && down.button === 2 && !editor.chart) this.openMenu(down);
    });
  }

  /** The wire that passes through a point of the canvas. */
  wireAt([x, y]: Point): Wire | undefined {
    const { left = 0, top = 0 } = this.element?.getBoundingClientRect() ?? {};
    const under = document.elementsFromPoint(left + x, top + y);
    const id = under
      .map((each) => each.closest<SVGElement>("[data-wire]")?.dataset.wire)
      .find(Boolean);
    return editor.diagram.wires.find((wire) => wire.id === id);
  }

  selectArea(down: PointerEvent): void {
    const kept = down.shiftKey ? [...editor.selection] : [];
    const [x1, y1] = camera.toDiagram(this.within(down));
    editor.select(kept);
    const move = (event: PointerEvent) => {
      const [x2, y2] = camera.toDiagram(this.within(event));
      const area: Rect = [Math.min(x1, x2), Math.min(y1, y2), Math.max(x1, x2), Math.max(y1, y2)];
      const inside = editor.diagram.boxes.filter((box) =>
        overlap(area, rectOf(box, editor.positions)),
      );
      this.marquee = area;
      editor.select([...kept, ...inside.map(({ id }) => id)]);
    };
    track(down, move, () => (this.marquee = null));
  }

  /** With Ctrl or Alt held, the drag leaves copies. */
  dragBox(down: PointerEvent, { id }: Box): void {
    const wasSelected = editor.selection.has(id);
    const adding = down.shiftKey || down.ctrlKey || down.metaKey;
    if (!wasSelected) editor.select(adding ? [...editor.selection, id] : [id]);
    const move = (_: PointerEvent, [dx, dy]: Point) => {
      this.shift = snap([dx / camera.zoom, dy / camera.zoom]);
    };
    track(down, move, (event) => {
      const { shift } = this;
      this.shift = null;
      if (shift && (event.ctrlKey || event.altKey)) editor.paste(editor.copied(), { shift });
      else if (shift) editor.moveSelection(shift);
      else if (!adding) editor.select([id]);
      else if (wasSelected) editor.select([...editor.selection].filter((each) => each !== id));
    });
  }

  /** A click shows the wire's signal, and a drag starts a branch. */
  dragWire(down: PointerEvent, wire: Wire): void {
    const start = editor.endAt(wire.from, true);
    const move = (event: PointerEvent) => {
      if (start) this.wiring ??= { start, fromOutput: true };
      this.aim(event);
    };
    track(down, move, (event, moved) => {
      if (moved) this.drop(event);
      else if (event.shiftKey) editor.select([...editor.selection, wire.id]);
      else editor.selectWire(wire);
    });
  }

  /** A wire is dragged, or else clicked at each of its ends. */
  dragPort(down: PointerEvent, end: End, isOutput: boolean): void {
    this.startWire(end, isOutput);
    track(
      down,
      (event) => this.aim(event),
      (event, moved) => moved && this.drop(event),
    );
  }

  /** From the keyboard: the first port starts a wire, and the second ends it. */
  pressPort(end: End, isOutput: boolean): void {
    const { wiring } = this;
    if (!wiring) this.startWire(end, isOutput);
    else if (wiring.fromOutput !== isOutput) this.finish(wiring, end);
  }

  /** Why a port refuses the wire in hand, or "" if it takes it. */
  refusal({ start, fromOutput, replacing }: Wiring, { box, port }: End): string {
    if (replacing?.to[0] === box.id && replacing.to[1] === port.name) return "";
    return fromOutput ? misfit(start.port, port) : misfit(port, start.port);
  }

  aim(event: PointerEvent): void {
    const { wiring } = this;
    if (!wiring) return;
    const end = this.endUnder(event, wiring);
    const refusal = end ? this.refusal(wiring, end) : "";
    const free = camera.toDiagram(this.within(event));
    this.tip = { at: end && !refusal ? pointOf(end, !wiring.fromOutput) : free, refusal };
  }

  drop(event: PointerEvent): void {
    const { wiring } = this;
    const end = wiring && this.endUnder(event, wiring);
    const under = document.elementFromPoint(event.clientX, event.clientY);
    this.cancel();
    if (wiring && end) this.finish(wiring, end);
    else if (!wiring || !under?.closest(".canvas") || under.closest("[data-box]")) return;
    else if (wiring.replacing) editor.remove([], [wiring.replacing]);
    else if (event.type === "pointerup")
      this.inserting = { at: this.within(event), text: "", wiring };
  }

  cancel(): void {
    this.wiring = this.tip = null;
  }

  async insert(type: string): Promise<void> {
    const { at, wiring } = this.inserting ?? {};
    this.inserting = null;
    this.focus();
    if (!at) return;
    const [x, y] = camera.toDiagram(at);
    const wire = wiring ? undefined : this.wireAt(at);
    const box = await editor.add(type, [wiring?.fromOutput === false ? x - 110 : x, y - 20]);
    if (box && wire) editor.interpose(box, wire);
    const port = box && wiring && bestPort(box, wiring.start.port, wiring.fromOutput);
    if (box && wiring && port) this.finish(wiring, { box, port });
  }

  private openMenu(down: PointerEvent): void {
    const at = this.within(down);
    const box = (down.target as Element).closest<HTMLElement>("[data-box]")?.dataset.box;
    const id = box ?? this.wireAt(at)?.id;
    if (!id || !editor.selection.has(id)) editor.select(id ? [id] : []);
    this.menu = at;
  }

  private startWire(end: End, isOutput: boolean): void {
    const into = ({ to }: Wire) => to[0] === end.box.id && to[1] === end.port.name;
    const replacing = isOutput ? undefined : editor.diagram.wires.find(into);
    const source = replacing && editor.endAt(replacing.from, true);
    this.wiring = { start: source ?? end, fromOutput: isOutput || !!source, replacing };
  }

  private finish(wiring: Wiring, end: End): void {
    const { start, fromOutput, replacing } = wiring;
    const refusal = this.refusal(wiring, end);
    const [source, target] = fromOutput ? [start, end] : [end, start];
    this.cancel();
    if (refusal) editor.file.tell(`${target.box.name}.${target.port.name}: ${refusal}`);
    else if (!target.port.wired) editor.connect(source, target, replacing);
  }

  /** The port under the pointer, or else the best port of the box that is. */
  private endUnder(event: PointerEvent, { start, fromOutput }: Wiring): End | undefined {
    const under = document.elementFromPoint(event.clientX, event.clientY);
    const box = editor.boxes.get(under?.closest<HTMLElement>("[data-box]")?.dataset.box ?? "");
    if (!box) return undefined;
    const side = fromOutput ? "inputs" : "outputs";
    const name = under?.closest<HTMLElement>(`[data-side="${side}"]`)?.dataset.port;
    let port: Port | undefined = box[side].find((each) => each.name === name);
    if (box.id !== start.box.id) port ??= bestPort(box, start.port, fromOutput);
    return port && { box, port };
  }
}

export const gestures = new Gestures();
