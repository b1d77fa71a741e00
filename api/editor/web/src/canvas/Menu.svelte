<!-- The context menu: what can be done to the selection. -->
<script lang="ts">
  import { editor } from "../model/editor.svelte";
  import type { Box, Point } from "../model/types";
  import { camera } from "./camera.svelte";
  import { gestures } from "./gestures.svelte";

  const { at, onopen }: { at: Point; onopen: (box: Box, rename?: boolean) => void } = $props();

  const [WIDTH, ROW] = [220, 26];
  const items = $derived.by(() => {
    const { selectedBoxes: boxes, selectedWires: wires, clipboard } = editor;
    const here = at; // it is gone once the menu has closed
    const box = boxes.length === 1 ? boxes[0] : undefined;
    const wire = boxes.length ? undefined : wires[0];
    const blocks = boxes.some(({ role }) => role !== "port");
    const nothing = !boxes.length && !wire;
    const copy = () => navigator.clipboard.writeText(editor.copy()).catch(() => {});
    const cut = () => {
      copy();
      editor.remove();
    };
    const all: [label: string, keys: string, act: (() => unknown) | false | undefined][] = [
      ["Open", "Enter", box && editor.opens(box) && (() => onopen(box))],
      ["Rename", "F2", box && (() => onopen(box, true))],
      ["Show its signal", "", wire && (() => editor.selectWire(wire))],
      ["Insert a block", "", !boxes.length && (() => (gestures.inserting = { at: here, text: "" }))],
      ["Cut", "Ctrl+X", blocks && cut],
      ["Copy", "Ctrl+C", blocks && copy],
      ["Paste", "Ctrl+V", nothing && !!clipboard && (() => editor.paste(clipboard, { at: camera.toDiagram(here) }))],
      ["Duplicate", "Ctrl+D", blocks && (() => editor.paste(editor.copied()))],
      ["Make a subsystem", "Ctrl+G", blocks && (() => editor.group())],
      ["Delete", "Del", !nothing && (() => editor.remove())],
      ["Select all", "Ctrl+A", nothing && (() => editor.select(editor.boxes.keys()))],
      ["Arrange automatically", "", nothing && (() => editor.tidy())],
    ];
    return all.flatMap(([label, keys, act]) => (act ? [{ label, keys, act }] : []));
  });
  let active = $state(-1);

  function choose(act?: () => unknown) {
    gestures.focus();
    act?.();
  }

  function onkeydown(event: KeyboardEvent) {
    if (event.key === "ArrowDown") active = (active + 1) % items.length;
    else if (event.key === "ArrowUp") active = (active > 0 ? active : items.length) - 1;
    else if (event.key === "Enter") choose(items[active]?.act);
    else if (event.key === "Escape") choose();
    else return;
    event.preventDefault();
  }
</script>

<div
  role="menu"
  tabindex="-1"
  aria-label="Commands"
  aria-activedescendant={active < 0 ? undefined : `menu-${active}`}
  style:width="{WIDTH}px"
  style:left="{Math.min(at[0] + 2, camera.width - WIDTH - 4)}px"
  style:top="{Math.max(Math.min(at[1] + 2, camera.height - ROW * items.length - 14), 0)}px"
  onblur={() => queueMicrotask(() => (gestures.menu = null))}
  oncontextmenu={(event) => event.preventDefault()}
  {onkeydown}
  {@attach (menu) => menu.focus()}
>
  {#each items as { label, keys, act }, index (label)}
    <div
      id="menu-{index}"
      role="menuitem"
      tabindex="-1"
      class={{ active: index === active }}
      style:height="{ROW}px"
      onpointermove={() => (active = index)}
      onpointerdown={(event) => event.preventDefault()}
      onpointerup={() => choose(act)}
    >{label}<span class="faint" aria-hidden="true">{keys}</span></div>
  {/each}
</div>

<style>
  [role="menu"] { position: absolute; z-index: 7; padding: 5px; border-radius: 9px; outline: none; background: #fff; box-shadow: var(--raised); }
  [role="menuitem"] { display: flex; align-items: center; justify-content: space-between; padding: 0 8px; border-radius: 5px; cursor: pointer; }
  .active { background: var(--tint); }
  span { font-size: 11px; }
</style>
