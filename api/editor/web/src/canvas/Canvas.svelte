<script lang="ts">
  import { tick, untrack } from "svelte";
  import Icon from "../Icon.svelte";
  import { editor } from "../model/editor.svelte";
  import type { Rect } from "../model/placement";
  import { enclosing, rectOf } from "../model/placement";
  import type { Box, Point } from "../model/types";
  import BoxView from "./BoxView.svelte";
  import ChartView from "./ChartView.svelte";
  import { camera } from "./camera.svelte";
  import { gestures, pointOf } from "./gestures.svelte";
  import { onCanvasKey } from "./keys";
  import Menu from "./Menu.svelte";
  import QuickInsert from "./QuickInsert.svelte";
  import type { Request } from "./routing";
  import { direct, routeAll } from "./routing";
  import { rounded } from "./shapes";
  import WireView from "./WireView.svelte";

  const rects = $derived(editor.diagram.boxes.map((box) => rectOf(box, editor.positions)));
  /** As text, so that an edit which moves nothing routes nothing. */
  const geometry = $derived.by(() => {
    const requests = editor.diagram.wires.map(({ from, to }) => {
      const [start, end] = [editor.endAt(from, true), editor.endAt(to, false)];
      return { net: from.join(), from: start && pointOf(start, true), to: end && pointOf(end, false) };
    });
    return JSON.stringify([rects, requests]);
  });
  const routes = $derived(routeAll(...(JSON.parse(geometry) as [Rect[], Request[]])));
  const loose = $derived.by(() => {
    const { wiring, tip } = gestures;
    if (!wiring || !tip) return "";
    const start = pointOf(wiring.start, wiring.fromOutput);
    return rounded(wiring.fromOutput ? direct(start, tip.at) : direct(tip.at, start));
  });
  const hasChart = $derived(!!editor.chart);
  let pannedWithSpace = false;

  function fit() {
    const corners = routes.flatMap(({ points }) => points.map(([x, y]): Rect => [x, y, x, y]));
    const { chart } = editor;
    camera.fit(chart ? [0, 0, chart.width, chart.height] : enclosing([...rects, ...corners]));
  }

  $effect(() => {
    void [editor.arrangements, hasChart];
    untrack(fit);
  });
  $effect(() => {
    void [camera.width, camera.height];
    if (camera.fitted) untrack(fit);
  });
  $effect(() => {
    const [box, ...others] = [...editor.selection].map((id) => untrack(() => editor.boxes.get(id)));
    if (box && !others.length) untrack(() => camera.reveal(rectOf(box, editor.positions)));
  });

  async function open(box: Box, rename = false) {
    editor.select([box.id]);
    if (!rename && editor.open(box)) return gestures.focus();
    editor.side = "form";
    await tick();
    document.querySelector<HTMLInputElement>("#block-name")?.select();
    document.querySelector<HTMLInputElement>("#block-name")?.focus();
  }

  function onpointerdown(event: PointerEvent) {
    pannedWithSpace = gestures.spaceHeld;
    if (gestures.wiring) gestures.drop(event);
    else if (event.button || gestures.spaceHeld || hasChart || event.pointerType === "touch") gestures.pan(event);
    else gestures.selectArea(event);
  }

  function onwheel(event: WheelEvent) {
    event.preventDefault();
    // A wheel turns in large steps, and zooms. Two fingers on a pad pan, and pinch with ctrlKey.
    const wheel = event.deltaMode !== 0 || (event.deltaX === 0 && Math.abs(event.deltaY) >= 50);
    if (wheel) camera.zoomBy(event.deltaY < 0 ? 1.15 : 1 / 1.15, gestures.within(event));
    else if (event.ctrlKey) camera.zoomBy(Math.exp(-event.deltaY / 100), gestures.within(event));
    else camera.pan(-event.deltaX, -event.deltaY);
  }

  function onkeyup(event: KeyboardEvent) {
    if (event.key !== " " || !gestures.spaceHeld) return;
    if (!pannedWithSpace) fit();
    gestures.spaceHeld = pannedWithSpace = false;
  }

  function clipboard(event: ClipboardEvent) {
    if (!gestures.element?.contains(document.activeElement) || hasChart) return;
    event.preventDefault();
    const at = gestures.pointer ? camera.toDiagram(gestures.pointer) : undefined;
    if (event.type === "paste") editor.paste(event.clipboardData?.getData("text/plain") ?? "", { at });
    else if (editor.copied()) event.clipboardData?.setData("text/plain", editor.copy());
    if (event.type === "cut") editor.remove();
  }

  async function ondrop(event: DragEvent) {
    event.preventDefault();
    const type = event.dataTransfer?.getData("application/x-cellwire-block");
    const [x, y]: Point = camera.toDiagram(gestures.within(event));
    const wire = gestures.wireAt(gestures.within(event));
    gestures.focus();
    const box = type ? await editor.add(type, [x - 40, y - 20], true) : undefined;
    if (box && wire) editor.interpose(box, wire);
  }
</script>

<svelte:document oncopy={clipboard} oncut={clipboard} onpaste={clipboard} {onkeyup} />

<div class="frame" bind:clientWidth={camera.width} bind:clientHeight={camera.height}>
  <!-- svelte-ignore a11y_no_noninteractive_tabindex, a11y_no_noninteractive_element_interactions -->
  <div
    class={["canvas", { panning: gestures.panning }]}
    role="application"
    aria-label="Diagram"
    tabindex="0"
    inert={editor.broken}
    bind:this={gestures.element}
    {onpointerdown}
    {onwheel}
    {ondrop}
    onpointermove={(event) => {
      gestures.pointer = gestures.within(event);
      if (!event.buttons) gestures.aim(event);
    }}
    onpointerleave={() => (gestures.pointer = null)}
    onkeydown={(event) => onCanvasKey(event, open)}
    onscroll={(event) => event.currentTarget.scrollTo(0, 0)}
    ondblclick={(event) => hasChart || (gestures.inserting = { at: gestures.within(event), text: "" })}
    oncontextmenu={(event) => event.preventDefault()}
    ondragover={(event) => event.preventDefault()}
  >
    <div class="world" style:transform="translate({camera.x}px, {camera.y}px) scale({camera.zoom})">
      {#if editor.chart}
        <ChartView chart={editor.chart} />
      {:else}
        <svg role="group" aria-label="Wires">
          {#each editor.diagram.wires as wire, index (wire.id)}
            {#if routes[index]}<WireView {wire} route={routes[index]} />{/if}
          {/each}
        </svg>
        {#each editor.diagram.boxes as box (box.id)}<BoxView {box} onopen={open} />{/each}
        <svg class="above" aria-hidden="true">
          {#if loose}<path class={["loose", { refused: gestures.tip?.refusal }]} d={loose} />{/if}
          {#if gestures.marquee}
            {const [x, y, right, bottom] = $derived(gestures.marquee)}
            <rect class="marquee" {x} {y} width={right - x} height={bottom - y} />
          {/if}
        </svg>
      {/if}
    </div>
  </div>
  {#if gestures.tip?.refusal}
    {const [x, y] = $derived(gestures.tip.at)}
    <p class="refusal" role="alert" style:left="{camera.x + x * camera.zoom}px" style:top="{camera.y + y * camera.zoom}px">
      {gestures.tip.refusal}
    </p>
  {/if}
  {#if editor.file.view && !editor.diagram.boxes.length && !editor.broken && !gestures.inserting}
    <div class="empty">
      <b>An empty diagram</b>
      <p>Drag a block from the palette, or click here and type its name, such as <kbd>battery</kbd>.</p>
    </div>
  {/if}
  {#if gestures.inserting}<QuickInsert at={gestures.inserting.at} text={gestures.inserting.text} />{/if}
  {#if gestures.menu}<Menu at={gestures.menu} onopen={open} />{/if}
  <div class="zoom" role="toolbar" aria-label="View">
    <Icon name="minus" label="Zoom out" onclick={() => camera.zoomBy(1 / 1.25)} />
    <Icon name="plus" label="Zoom in" onclick={() => camera.zoomBy(1.25)} />
    <Icon name="fit" label="Fit to view" keys="Space" onclick={fit} />
  </div>
</div>

<style>
  .frame { position: relative; grid-area: canvas; min-width: 0; min-height: 0; background: #fbfcfd; }
  .canvas { position: absolute; inset: 0; overflow: hidden; outline: none; user-select: none; touch-action: none; }
  .canvas[inert] { opacity: 0.35; }
  .panning { cursor: grabbing; }
  .panning .world { will-change: transform; pointer-events: none; }
  .world { position: absolute; transform-origin: 0 0; }
  svg { position: absolute; width: 1px; height: 1px; overflow: visible; }
  .above { z-index: 4; pointer-events: none; }
  .loose { fill: none; stroke: var(--accent); stroke-width: 1.8; stroke-dasharray: 5 3; }
  .loose.refused { stroke: var(--bad); }
  .marquee { fill: #2a72b814; stroke: var(--accent); vector-effect: non-scaling-stroke; }
  .refusal {
    position: absolute; margin: 16px 0 0; padding: 3px 8px; border-radius: 5px; background: var(--bad);
    color: #fff; font-size: 12px; white-space: nowrap; translate: -50%; pointer-events: none;
  }
  .empty { position: absolute; top: 40%; width: 100%; color: var(--faint); text-align: center; pointer-events: none; }
  .empty b { color: var(--ink); font-size: 17px; font-weight: 600; }
  .zoom {
    position: absolute; bottom: 8px; left: 8px; display: flex; border: 1px solid var(--rule);
    border-radius: 7px; background: #fff;
  }
</style>
