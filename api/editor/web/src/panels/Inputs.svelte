<!-- A box's inputs, each with a menu of the outputs that fit it: wiring without a pointer. -->
<script lang="ts">
  import Icon from "../Icon.svelte";
  import { editor } from "../model/editor.svelte";
  import type { End } from "../model/ports";
  import { misfit, NEW_PORT, sourceName } from "../model/ports";
  import type { Box, Port, Wire } from "../model/types";

  const { box }: { box: Box } = $props();

  const outputs = $derived(editor.diagram.boxes.flatMap((each) => each.outputs.map((port): End => ({ box: each, port }))));
  const freelyNamed = $derived(box.inputs.some(({ name }) => name === NEW_PORT));
  /** The menus are filled on first use, since a large diagram has thousands of outputs. */
  let wanted = $state(false);

  function choose(port: Port, wire: Wire | undefined, name: string) {
    const source = outputs.find((each) => sourceName(each) === name);
    if (source) editor.connect(source, { box, port }, wire);
    else if (wire) editor.remove([], [wire]);
  }

  function relabel({ ends }: Wire, name: string) {
    editor.file.edit([{ edit: "connect", source: ends[0], target: `${box.name}.${name}`, replacing: ends }]);
  }
</script>

<div role="group" aria-label="Inputs" onfocusin={() => (wanted = true)} onpointerenter={() => (wanted = true)}>
  {#each box.inputs as port (port.name)}
    {const wire = $derived(editor.diagram.wires.find(({ to }) => to[0] === box.id && to[1] === port.name))}
    {const fitting = $derived(wanted ? outputs.filter((each) => !misfit(each.port, { ...port, wired: false })) : [])}
    {const name = $derived(port.name === NEW_PORT ? "new input" : port.name || box.name)}
    {#if freelyNamed && wire}
      <input aria-label="Name of {name}" value={name} onchange={(event) => relabel(wire, event.currentTarget.value.trim())} />
    {:else}
      <span class={{ faint: !port.required && !wire }} title={port.doc}>{name}</span>
    {/if}
    <select aria-label="Source of {name}" value={wire?.ends[0] ?? ""} onchange={(event) => choose(port, wire, event.currentTarget.value)}>
      <option value="">{wire ? "(remove the wire)" : ""}</option>
      {#each new Set([...(wire ? [wire.ends[0]] : []), ...fitting.map(sourceName)]) as source (source)}<option>{source}</option>{/each}
    </select>
    <Icon name="signal" label="Show the signal at {name}" disabled={!wire?.signal} onclick={() => wire?.signal && editor.runs.probe(wire.signal)} />
  {/each}
</div>

<style>
  div { display: grid; grid-template-columns: minmax(0, 1fr) 50% 24px; align-items: center; gap: 4px 5px; margin: 8px 0; --icon: 24px; }
  span { overflow-wrap: anywhere; }
</style>
