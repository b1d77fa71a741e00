import type { Point } from "../model/types";

const RADIUS = 4;

function towards([x1, y1]: Point, [x2, y2]: Point, most: number): Point {
  const length = Math.hypot(x2 - x1, y2 - y1) || 1;
  const share = Math.min(most / length, 0.5);
  return [x1 + (x2 - x1) * share, y1 + (y2 - y1) * share];
}

/** An SVG path with round corners. It stops short inside its arrow's head, to keep the tip sharp. */
export function rounded(points: Point[]): string {
  const parts = points.map((point, index) => {
    const [before, after] = [points[index - 1], points[index + 1]];
    if (!before) return `M${point}`;
    if (!after) return `L${towards(point, before, 5)}`;
    return `L${towards(point, before, RADIUS)}Q${point} ${towards(point, after, RADIUS)}`;
  });
  return parts.join("");
}

export function arrowHead(points: Point[]): string {
  const [[x1, y1], [x, y]] = points.slice(-2) as [Point, Point];
  const [dx, dy] = [Math.sign(x - x1), Math.sign(y - y1)];
  const wing = (side: number) => [x - 8 * dx + side * dy, y - 8 * dy + side * dx];
  return `M${x},${y}L${wing(3.7)}L${wing(-3.7)}Z`;
}
