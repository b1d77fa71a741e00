import type { Rect } from "../model/placement";
import type { Point } from "../model/types";

const [LEAST_ZOOM, MOST_ZOOM, PADDING] = [0.05, 2.5, 28];

/** Which part of the diagram is in view. */
export class Camera {
  x = $state(40);
  y = $state(40);
  zoom = $state(1);
  width = $state(0);
  height = $state(0);
  /** Whether it still shows what `fit` chose, and so should fit again if its size changes. */
  fitted = true;

  /** From pixels within the canvas to the diagram's own. */
  toDiagram([x, y]: Point): Point {
    return [(x - this.x) / this.zoom, (y - this.y) / this.zoom];
  }

  pan(dx: number, dy: number): void {
    this.x += dx;
    this.y += dy;
    this.fitted = false;
  }

  zoomBy(factor: number, about: Point = [this.width / 2, this.height / 2]): void {
    const [x, y] = this.toDiagram(about);
    this.zoom = Math.min(Math.max(this.zoom * factor, LEAST_ZOOM), MOST_ZOOM);
    this.pan(about[0] - x * this.zoom - this.x, about[1] - y * this.zoom - this.y);
  }

  fit([left, top, right, bottom]: Rect): void {
    this.fitted = true;
    if (left === right) {
      [this.x, this.y, this.zoom] = [40, 40, 1];
      return;
    }
    const across = (this.width - 2 * PADDING) / (right - left);
    const down = (this.height - 2 * PADDING) / (bottom - top);
    this.zoom = Math.max(Math.min(across, down, 1.15), LEAST_ZOOM);
    this.x = Math.round((this.width - (left + right) * this.zoom) / 2);
    this.y = Math.round((this.height - (top + bottom) * this.zoom) / 2);
  }

  /** Bring a rectangle to the middle, if it is wholly out of view. */
  reveal([left, top, right, bottom]: Rect): void {
    const [[x1, y1], [x2, y2]] = [
      this.toDiagram([0, 0]),
      this.toDiagram([this.width, this.height]),
    ];
    if (right > x1 && left < x2 && bottom > y1 && top < y2) return;
    this.pan(
      ((x1 + x2 - left - right) / 2) * this.zoom,
      ((y1 + y2 - top - bottom) / 2) * this.zoom,
    );
  }
}

export const camera = new Camera();
