/** Where boxes stand. Those that the file does not place are remembered while the page is open. */

import { ask } from "./server";
import type { Box, Diagram, Point } from "./types";

export const GRID = 10;
export type Positions = ReadonlyMap<string, Point>;
export type Rect = [left: number, top: number, right: number, bottom: number];

export const snap = ([x, y]: Point): Point => [
  Math.round(x / GRID) * GRID,
  Math.round(y / GRID) * GRID,
];

export function rectOf(box: Box, positions: Positions): Rect {
  const [x, y] = positions.get(box.id) ?? [0, 0];
  return [x, y, x + box.width, y + box.height];
}

export function enclosing(rects: Rect[]): Rect {
  if (!rects.length) return [0, 0, 0, 0];
  const side = (index: 0 | 1 | 2 | 3) => rects.map((rect) => rect[index]);
  return [Math.min(...side(0)), Math.min(...side(1)), Math.max(...side(2)), Math.max(...side(3))];
}

export const overlap = (a: Rect, b: Rect) =>
  a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3];

/** The first place at or below `wanted` where new boxes, at these offsets, cover no other. */
export function freeSpot(
  wanted: Point,
  boxes: Box[],
  positions: Positions,
  offsets: Point[] = [[0, 0]],
): Point {
  const taken = boxes.filter((box) => positions.has(box.id)).map((box) => rectOf(box, positions));
  let [x, y] = snap(wanted);
  const covers = ([dx, dy]: Point) =>
    taken.some((rect) => overlap(rect, [x + dx - 20, y + dy - 20, x + dx + 130, y + dy + 80]));
  while (offsets.some(covers)) y += 2 * GRID;
  return [x, y];
}

export class Placement {
  private readonly levels = new Map<string, Map<string, Point>>();

  remembered(level: string[]): Map<string, Point> {
    const key = level.join(".");
    if (!this.levels.has(key)) this.levels.set(key, new Map());
    return this.levels.get(key) as Map<string, Point>;
  }

  async positions(level: string[], { boxes }: Diagram): Promise<Positions> {
    const remembered = this.remembered(level);
    if (boxes.length && !boxes.some((box) => box.position ?? remembered.get(box.id))) {
      const arranged = await ask<{ positions: Record<string, Point> }>("arrange", { level });
      for (const [id, at] of Object.entries(arranged.positions)) remembered.set(id, at);
    }
    const positions = new Map<string, Point>();
    for (const box of boxes) {
      const at = box.position ?? remembered.get(box.id);
      if (at) positions.set(box.id, snap(at));
    }
    const placed = boxes.filter((box) => positions.has(box.id));
    const [left, , , bottom] = enclosing(placed.map((box) => rectOf(box, positions)));
    for (const { id } of boxes.filter((box) => !positions.has(box.id))) {
      positions.set(id, freeSpot([left, bottom + 40], boxes, positions));
      remembered.set(id, positions.get(id) as Point);
    }
    return positions;
  }
}
