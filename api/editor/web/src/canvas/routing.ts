/** Orthogonal wires that go round boxes: A* on the grid, growing a tree for each signal. */

import type { Rect } from "../model/placement";
import { enclosing, GRID } from "../model/placement";
import type { Point } from "../model/types";

export interface Request {
  /** Wires of one net share a source, and may share their way. */
  net: string;
  from: Point;
  to: Point;
}

export interface Route {
  points: Point[];
  /** Where it leaves another wire of its net. */
  junction?: Point | undefined;
  /** The part beyond the junction, which is its alone. */
  own?: Point[];
}

// Costs, in steps of the grid.
const BEND = 5;
const CROSSING = 4;
const OVERLAP = 40;
/** On free ground, two steps from a box, and one step from it. */
const GROUND = [0, 0.3, 1.2];
const SHARED = 0.15;
/** Overrating the distance left gives up a little quality for a much smaller search. */
const HASTE = 1.2;

const MARGIN = 6;
const MAX_CELLS = 1_000_000;
const MAX_VISITS = 30_000;
const [FREE, SOLID] = [0, GROUND.length];
const EAST = 0;

/** A plain way that avoids nothing, for a wire in motion or one that cannot be routed. */
export function direct([x1, y1]: Point, [x2, y2]: Point): Point[] {
  const middle = (a: number, b: number) => Math.round((a + b) / 2 / GRID) * GRID;
  if (x2 - x1 >= 2 * GRID) {
    const x = middle(x1, x2);
    return [
      [x1, y1],
      [x, y1],
      [x, y2],
      [x2, y2],
    ];
  }
  const y = Math.abs(y2 - y1) > 60 ? middle(y1, y2) : Math.max(y1, y2) + 40;
  const [out, back] = [x1 + 2 * GRID, x2 - 2 * GRID];
  return [
    [x1, y1],
    [out, y1],
    [out, y],
    [back, y],
    [back, y2],
    [x2, y2],
  ];
}

export function routeAll(boxes: Rect[], requests: Request[]): Route[] {
  const [left, top, right, bottom] = enclosing(boxes);
  const columns = (right - left) / GRID + 2 * MARGIN + 1;
  const rows = (bottom - top) / GRID + 2 * MARGIN + 1;
  if (columns * rows > MAX_CELLS)
    return requests.map(({ from, to }) => ({ points: direct(from, to) }));
  const board = new Board([left - MARGIN * GRID, top - MARGIN * GRID], columns, rows);
  for (const box of boxes) board.block(box);
  const nets = new Map([...new Set(requests.map(({ net }) => net))].map((net, i) => [net, i + 1]));
  for (const { net, from, to } of requests) board.reserve(nets.get(net) as number, from, to);
  const effort = ({ from, to }: Request) =>
    Math.abs(to[0] - from[0]) + Math.abs(to[1] - from[1]) * 3 + (from[1] === to[1] ? 0 : 1000);
  const routes = new Map<Request, Route>();
  for (const request of requests.toSorted((a, b) => effort(a) - effort(b))) {
    const { net, from, to } = request;
    routes.set(
      request,
      board.route(nets.get(net) as number, from, to) ?? { points: direct(from, to) },
    );
  }
  return requests.map((request) => routes.get(request) as Route);
}

/** A search's state is 4 × cell + heading, with headings east, south, west and north. */
class Board {
  private readonly ground: Uint8Array;
  /** The net that runs through each cell: across it at 2 × cell, and down it at the next. */
  private readonly owner: Int32Array;
  private readonly cost: Float32Array;
  private readonly parent: Int32Array;
  private readonly visitedIn: Int32Array;
  private readonly steps: number[];
  private readonly trees = new Map<number, number[][]>();
  private searches = 0;

  constructor(
    private readonly origin: Point,
    private readonly columns: number,
    rows: number,
  ) {
    const cells = columns * rows;
    this.ground = new Uint8Array(cells).fill(SOLID);
    for (let row = 1; row < rows - 1; row++) {
      this.ground.fill(FREE, row * columns + 1, (row + 1) * columns - 1);
    }
    this.owner = new Int32Array(2 * cells);
    this.cost = new Float32Array(4 * cells);
    this.parent = new Int32Array(4 * cells);
    this.visitedIn = new Int32Array(4 * cells);
    this.steps = [1, columns, -1, -columns];
  }

  block([left, top, right, bottom]: Rect): void {
    const reach = (SOLID - 1) * GRID;
    for (let y = top - reach; y <= bottom + reach; y += GRID) {
      for (let x = left - reach; x <= right + reach; x += GRID) {
        const steps = Math.max(left - x, x - right, top - y, y - bottom, 0) / GRID;
        const cell = this.cell([x, y]);
        this.ground[cell] = Math.max(this.ground[cell] as number, SOLID - steps);
      }
    }
  }

  /** Keep the way out of each port, and the room for an arrow's head, for their own net. */
  reserve(net: number, from: Point, to: Point): void {
    for (const cell of [this.cell(from) + 1, this.cell(to) - 1]) {
      this.owner[2 * cell] = this.owner[2 * cell + 1] = net;
    }
    this.owner[2 * (this.cell(to) - 2)] ||= net;
  }

  route(net: number, from: Point, to: Point): Route | null {
    const tree = this.trees.get(net) ?? [];
    const branch = this.search(net, tree.length ? tree : [[4 * (this.cell(from) + 1) + EAST]], to);
    if (!branch) return null;
    const trunk = tree.find((path) => path.includes(branch[0] as number)) ?? [];
    const path = [...trunk.slice(0, Math.max(trunk.indexOf(branch[0] as number), 0)), ...branch];
    this.trees.set(net, [...tree, path]);
    const points = [from];
    let shared = 0;
    for (const [index, state] of path.entries()) {
      const next = path[index + 1] ?? EAST;
      for (const heading of [state, next]) this.owner[2 * (state >> 2) + (heading & 1)] ||= net;
      if ((state & 3) !== (next & 3)) points.push(this.point(state >> 2));
      if (state === branch[0]) shared = points.length;
    }
    const junction = trunk.length ? this.point((branch[0] as number) >> 2) : undefined;
    points.push(to);
    return { points, junction, own: junction ? [junction, ...points.slice(shared)] : points };
  }

  private search(net: number, tree: number[][], to: Point): number[] | null {
    const { ground, owner, cost, parent, visitedIn, steps, columns } = this;
    const [search, goal, open] = [++this.searches, this.cell(to) - 1, new Heap()];
    const [goalColumn, goalRow] = [goal % columns, Math.floor(goal / columns)];
    const reach = (state: number, from: number, price: number) => {
      if (Math.abs(visitedIn[state] as number) === search) {
        if (visitedIn[state] === -search || (cost[state] as number) <= price + 1e-3) return;
      }
      visitedIn[state] = search;
      cost[state] = price;
      parent[state] = from;
      const across = Math.abs(((state >> 2) % columns) - goalColumn);
      const down = Math.abs(Math.floor((state >> 2) / columns) - goalRow);
      const bends = state & 1 ? 1 : down ? 2 : 0;
      open.push(state, price + HASTE * (across + down) + BEND * bends);
    };
    const foreign = (slot: number) => owner[slot] !== 0 && owner[slot] !== net;
    for (const path of tree)
      for (const [index, state] of path.entries()) reach(state, -1, SHARED * index);
    for (let visits = 0; open.size && visits < MAX_VISITS; visits++) {
      const state = open.pop();
      if (visitedIn[state] === -search) continue;
      visitedIn[state] = -search;
      const cell = state >> 2;
      if (cell === goal) {
        const path = [];
        for (let at = state; at >= 0; at = parent[at] as number) path.push(at);
        return path.reverse();
      }
      for (let heading = 0; heading < 4; heading++) {
        const next = cell + (steps[heading] as number);
        if (heading === ((state + 2) & 3) || ground[next] === SOLID) continue;
        const axis = heading & 1;
        let price = (cost[state] as number) + 1 + (GROUND[ground[next] as number] as number);
        if (heading !== (state & 3)) price += BEND + (foreign(2 * cell + axis) ? OVERLAP : 0);
        if (next === goal && heading !== EAST) price += 4 * BEND;
        if (foreign(2 * next + axis)) price += OVERLAP;
        else if (foreign(2 * next + 1 - axis)) price += CROSSING;
        reach(4 * next + heading, state, price);
      }
    }
    return null;
  }

  private cell([x, y]: Point): number {
    return ((y - this.origin[1]) / GRID) * this.columns + (x - this.origin[0]) / GRID;
  }

  private point(cell: number): Point {
    const [column, row] = [cell % this.columns, Math.floor(cell / this.columns)];
    return [this.origin[0] + GRID * column, this.origin[1] + GRID * row];
  }
}

/** A binary min-heap. */
class Heap {
  private readonly items: number[] = [];
  private readonly keys: number[] = [];

  get size(): number {
    return this.items.length;
  }

  push(item: number, key: number): void {
    let at = this.size;
    while (at > 0 && (this.keys[(at - 1) >> 1] as number) > key) at = this.pull((at - 1) >> 1, at);
    this.items[at] = item;
    this.keys[at] = key;
  }

  pop(): number {
    const { items, keys } = this;
    const least = items[0] as number;
    const item = items.pop() as number;
    const key = keys.pop() as number;
    let at = 0;
    for (let child = 1; child < items.length; child = 2 * at + 1) {
      if (child + 1 < items.length && (keys[child + 1] as number) < (keys[child] as number))
        child++;
      if ((keys[child] as number) >= key) break;
      at = this.pull(child, at);
    }
    if (items.length) {
      items[at] = item;
      keys[at] = key;
    }
    return least;
  }

  private pull(from: number, to: number): number {
    this.items[to] = this.items[from] as number;
    this.keys[to] = this.keys[from] as number;
    return from;
  }
}
