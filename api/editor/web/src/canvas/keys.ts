/** The keys that act while the canvas has the focus. */

import { flushSync } from "svelte";
import { editor } from "../model/editor.svelte";
import { GRID } from "../model/placement";
import type { Box, Point } from "../model/types";
import { camera } from "./camera.svelte";
import { gestures } from "./gestures.svelte";

const ARROWS: Record<string, Point> = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowUp: [0, -1],
  ArrowDown: [0, 1],
};

export const SHORTCUTS = [
  ["Type its name", "Insert a block"],
  ["Drag from a port", "Wire"],
  ["Click a wire", "See its signal"],
  ["Right-click", "All commands"],
  ["Enter, Esc", "Open, go back"],
  ["Wheel, right drag", "Zoom, pan"],
  ["Space", "Fit to view"],
];

export function onCanvasKey(event: KeyboardEvent, open: (box: Box, rename?: boolean) => void) {
  const onButton = (event.target as Element).matches(".port, .more");
  if (onButton && (event.key === "Enter" || event.key === " ")) return;
  const command = event.ctrlKey || event.metaKey ? withControl(event.key) : plain(event, open);
  if (!command || (editor.chart && !["Escape", " "].includes(event.key))) return;
  event.preventDefault();
  command();
}

function withControl(key: string): (() => void) | undefined {
  const commands: Record<string, () => void> = {
    a: () => editor.select(editor.boxes.keys()),
    d: () => editor.paste(editor.copied()),
    g: () => editor.group(),
  };
  return commands[key.toLowerCase()];
}

function plain(event: KeyboardEvent, open: (box: Box, rename?: boolean) => void) {
  const { key } = event;
  const [box] = editor.selectedBoxes;
  const arrow = ARROWS[key];
  if (arrow) {
    const step = (event.shiftKey ? 5 : 1) * GRID;
    if (box) return () => editor.moveSelection([arrow[0] * step, arrow[1] * step]);
    return () => camera.pan(-4 * arrow[0] * step, -4 * arrow[1] * step);
  }
  if (/^[a-z]$/i.test(key) && !event.altKey) {
    return () => {
      const at = gestures.pointer ?? [camera.width / 2 - 60, camera.height / 3];
      gestures.inserting = { at, text: key };
      flushSync(); // the next letter must find the field
    };
  }
  const commands: Record<string, () => void> = {
    " ": () => (gestures.spaceHeld = true),
    "+": () => camera.zoomBy(1.25),
    "-": () => camera.zoomBy(1 / 1.25),
    Backspace: remove,
    Delete: remove,
    Enter: () => box && open(box),
    F2: () => box && open(box, true),
    Escape: goBack,
    ContextMenu: openMenu,
    ...(event.shiftKey ? { F10: openMenu } : {}),
  };
  return commands[key];
}

function openMenu(): void {
  const selected = gestures.element?.querySelector(".box.selected")?.getBoundingClientRect();
  const [x, y] = selected
    ? gestures.within({ clientX: selected.left, clientY: selected.bottom })
    : [camera.width / 2, camera.height / 3];
  gestures.menu = [Math.max(x, 0), y];
}

function remove(): void {
  gestures.focus(); // or the focus would go with the box
  editor.remove();
}

function goBack(): void {
  if (gestures.wiring) gestures.cancel();
  else if (editor.runs.isEnlarged) editor.runs.enlarged = null;
  else if (editor.chart) editor.charted = null;
  else if (editor.selection.size) editor.select([]);
  else if (editor.file.level.length) editor.goTo(editor.file.level.slice(0, -1));
  gestures.focus();
}
