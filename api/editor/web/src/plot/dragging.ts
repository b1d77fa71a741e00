/** Zooming and panning, by mouse, pen or finger. */

import type uPlot from "uplot";
import type { Range } from "./series";
import { within } from "./series";

const LEAST_DRAG = 4;
/** A drag that stays this many pixels from its line zooms along that line alone. */
const SLACK = 24;

type Zoom = (x: Range | null, y: Range | null) => void;

/** Calls `zoom` with each axis's new range, or with null for one that should stay as it is. */
export function onDrag(chart: uPlot, zoom: Zoom): void {
  const { over } = chart;
  over.onpointerdown = (start) => {
    if (start.button) return;
    over.setPointerCapture(start.pointerId);
    const box = over.getBoundingClientRect();
    const [cutX, cutY] = [cutter(chart.scales.x), cutter(chart.scales.y)];
    const share = (pixels: number, size: number) => Math.min(Math.max(pixels / size, 0), 1);
    const across = (event: PointerEvent) => share(event.clientX - box.left, box.width);
    const up = (event: PointerEvent) => share(box.bottom - event.clientY, box.height);
    let x: Range | null = null;
    let y: Range | null = null;
    let pansY = false;

    const select = () => {
      const [[left, right], [low, high]] = [x ?? [0, y ? 1 : 0], y ?? [0, 1]] as [Range, Range];
      const width = (right - left) * box.width;
      const height = (high - low) * box.height;
      chart.setSelect({ left: left * box.width, top: (1 - high) * box.height, width, height });
    };
    over.onpointermove = (now) => {
      const [dx, dy] = [now.clientX - start.clientX, now.clientY - start.clientY];
      const [wide, tall] = [Math.abs(dx), Math.abs(dy)];
      if (start.shiftKey) {
        const [left, down] = [-dx / box.width, dy / box.height];
        pansY ||= tall > SLACK;
        zoom(cutX([left, left + 1]), pansY ? cutY([down, down + 1]) : null);
        return;
      }
      y = tall > SLACK ? ordered(up(start), up(now)) : null;
      x = wide > (y ? SLACK : LEAST_DRAG) ? ordered(across(start), across(now)) : null;
      select();
    };
    over.onpointerup = over.onpointercancel = ({ type }) => {
      over.onpointermove = null;
      if (type === "pointerup" && (x || y)) zoom(x && cutX(x), y && cutY(y));
      x = y = null;
      select();
    };
  };
}

function ordered(a: number, b: number): Range {
  return [Math.min(a, b), Math.max(a, b)];
}

/** Gives parts of an axis as it is now, or null for one too short to tell from round-off. */
function cutter({ min = 0, max = 1, distr }: uPlot.Scale = {}) {
  return (shares: Range): Range | null => {
    const [from, to] = within([min, max], shares, distr === 3);
    return to - from > 1e-11 * Math.abs(to) ? [from, to] : null;
  };
}
