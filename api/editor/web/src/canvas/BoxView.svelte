<script lang="ts">
  import { editor } from "../model/editor.svelte";
  import { NEW_PORT } from "../model/ports";
  import { sentence } from "../model/server";
  import type { Box, Point, Port } from "../model/types";
  import { gestures } from "./gestures.svelte";

  const { box, onopen }: { box: Box; onopen: (box: Box) => void } = $props();

  const selected = $derived(editor.selection.has(box.id));
  const at: Point = $derived(editor.positions.get(box.id) ?? [0, 0]);
  const shift: Point = $derived((selected && gestures.shift) || [0, 0]);
  const colours = $derived(editor.colours(box.role));
  const problems = $derived(editor.problems.filter((each) => each.box === box.id));
  const folded = $derived([...box.inputs, ...box.outputs].filter((port) => !port.shown));
  const foldHeight = $derived(Math.max(0, ...folded.map((port) => port.y + 10 - box.height)));
  /** Folded ports are made only under the pointer, which keeps a large diagram light. */
  let near = $state(false);
  let unfolded = $state(false);
  const invites = $derived(!!gestures.wiring?.fromOutput && folded.some(({ name }) => name === NEW_PORT));
  const open = $derived(unfolded || invites || (near && gestures.wiring !== null));

  function fit(port: Port, isOutput: boolean): string | undefined {
    const { wiring } = gestures;
    if (!wiring) return undefined;
    if (wiring.fromOutput === isOutput) return "idle";
    return gestures.refusal(wiring, { box, port }) ? "refused" : "fits";
  }

  function hint({ name, unit, doc }: Port): string {
    return name === NEW_PORT ? "A new input" : `${name}${unit ? ` (${unit})` : ""}${doc && `: ${doc}`}`;
  }

  function grab(event: PointerEvent, start: () => void) {
    if (event.button !== 0 || gestures.spaceHeld || gestures.wiring) return;
    event.stopPropagation();
    start();
  }
</script>

{#snippet pin(port: Port, isOutput: boolean)}
  <button
    type="button"
    class={["port", { output: isOutput, wired: port.wired, spare: !port.wired && (!port.required || port.name === NEW_PORT), faulty: !isOutput && problems.some((each) => each.port === port.name) }]}
    data-side={isOutput ? "outputs" : "inputs"}
    data-port={port.name}
    data-fit={fit(port, isOutput)}
    style:top="{port.y - 10}px"
    tabindex={selected ? 0 : -1}
    title={hint(port)}
    aria-label="{box.name}{port.name && `.${port.name}`} {isOutput ? 'output' : 'input'}"
    aria-disabled={fit(port, isOutput) === "refused"}
    onpointerdown={(event) => grab(event, () => gestures.dragPort(event, { box, port }, isOutput))}
    onclick={(event) => event.detail === 0 && gestures.pressPort({ box, port }, isOutput)}
  >{port.label}</button>
{/snippet}

<div
  class={["box", { selected, open, bare: box.height === box.head, boundary: box.role === "port", nested: box.type === "subsystem" || !!box.chart }]}
  role="group"
  aria-label={box.name}
  data-box={box.id}
  style:transform="translate({at[0] + shift[0]}px, {at[1] + shift[1]}px)"
  style:width="{box.width}px"
  style:height="{box.height}px"
  style:--fill={colours[0]}
  style:--line={colours[1]}
  onpointerdown={(event) => grab(event, () => gestures.dragBox(event, box))}
  onpointerenter={() => (near = true)}
  onpointerleave={() => (near = unfolded = false)}
  ondblclick={(event) => {
    event.stopPropagation();
    onopen(box);
  }}
>
  <button
    type="button"
    class="head"
    style:height="{box.head}px"
    aria-label="{box.name}, {box.type}"
    aria-pressed={selected}
    onfocus={(event) => event.currentTarget.matches(":focus-visible") && editor.select([box.id])}
  >
    <b>{box.name}</b>
    {#if box.caption}<small>{box.caption}</small>{/if}
    {#each box.setting as line}<small class="setting">{line}</small>{/each}
  </button>
  {#if open && folded.length}<div class="fold" style:height="{foldHeight + 4}px"></div>{/if}
  {#each box.inputs as port (port.name)}{#if port.shown || open}{@render pin(port, false)}{/if}{/each}
  {#each box.outputs as port (port.name)}{#if port.shown || open}{@render pin(port, true)}{/if}{/each}
  {#if folded.length && (near || selected)}
    <button
      type="button"
      class="more"
      aria-label="More ports of {box.name}"
      aria-expanded={open}
      title="More ports"
      onpointerdown={(event) => event.stopPropagation()}
      ondblclick={(event) => event.stopPropagation()}
      onclick={() => (unfolded = !unfolded)}
    >{open ? "−" : `+${folded.length}`}</button>
  {/if}
  {#if problems.length}
    {const text = $derived(problems.map((each) => sentence(each.message)).join("\n\n"))}
    <span class="badge" role="img" aria-label={text} title={text}>{problems.length}</span>
  {/if}
</div>

<style>
  .box {
    position: absolute; top: 0; left: 0; border-radius: 7px; background: #fff; cursor: grab;
    box-shadow: 0 0 0 1px var(--line);
  }
  .box.nested { box-shadow: 0 0 0 1px var(--line), 3px 3px 0 0 var(--fill), 3px 3px 0 1px var(--line); }
  .box.selected { box-shadow: 0 0 0 2px var(--accent), 0 0 0 6px #2a72b82b; z-index: 1; }
  .box:hover { z-index: 2; }
  .box.open { z-index: 3; }
  .head {
    display: block; width: 100%; padding: 0 6px; border: 0; border-radius: 7px 7px 0 0;
    outline: none; background: var(--fill); cursor: inherit; line-height: 15px;
  }
  .bare .head { border-radius: 7px; }
  .head b, .head small { display: block; overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
  .head b { font-size: 13px; font-weight: 600; }
  .head small { color: #52606d; font-size: 10.5px; line-height: 13px; }
  .head .setting { color: var(--ink); }
  .boundary, .boundary .head { border-radius: 10px; }
  .boundary .head b { font-size: 11.5px; font-weight: 500; }
  .fold {
    position: absolute; top: 100%; right: 0; left: 0; border-radius: 0 0 7px 7px; background: #f8fafb;
    box-shadow: 0 0 0 1px var(--rule), 0 6px 14px #1f293326;
  }
  .more {
    position: absolute; top: calc(100% - 3px); left: calc(50% - 13px); width: 26px; height: 14px;
    padding: 0; border: 1px solid var(--line); border-radius: 7px; background: #fff;
    color: var(--faint); font-size: 9.5px; line-height: 1;
  }
  .port {
    position: absolute; left: -10px; min-width: 20px; height: 20px; padding: 0 2px 0 18px; border: 0;
    border-radius: 4px; background: none; font-size: 10.5px; white-space: nowrap; cursor: crosshair;
  }
  .port.output { right: -10px; left: auto; padding: 0 18px 0 2px; }
  .port::before {
    content: ""; position: absolute; top: 6px; left: 6px; box-sizing: border-box; width: 8px; height: 8px;
    border: 1.5px solid var(--line); border-radius: 50%; background: #fff;
  }
  .port.output::before { right: 6px; left: auto; }
  .port.wired::before { background: var(--line); scale: 0.75; }
  .port.wired:not(.output, :hover)::before { opacity: 0; }
  .port.spare { color: #6f7c8a; }
  .port.faulty { color: var(--bad); }
  .port.faulty::before { border-color: var(--bad); background: #fde7e5; }
  .port:hover::before { scale: 1.4; }
  .port[data-fit="fits"]::before { border-color: var(--good); background: #8fe0b9; scale: 1.4; }
  .port[data-fit="refused"] { opacity: 0.35; cursor: not-allowed; }
  .badge {
    position: absolute; top: -8px; right: -8px; min-width: 17px; border-radius: 9px;
    background: var(--bad); color: #fff; font-size: 11px; font-weight: 600; line-height: 17px;
    text-align: center; cursor: help;
  }
</style>
