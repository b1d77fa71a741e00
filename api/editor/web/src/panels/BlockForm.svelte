<script lang="ts">
  import { gestures } from "../canvas/gestures.svelte";
  import { editor } from "../model/editor.svelte";
  import { sentence } from "../model/server";
  import type { Box } from "../model/types";
  import FieldView from "./FieldView.svelte";
  import { entryOf, looseField } from "./fields";
  import Inputs from "./Inputs.svelte";

  const { box }: { box: Box } = $props();

  const type = $derived(editor.catalogue.types.find(({ name }) => name === box.type));
  const alternatives = $derived(
    editor.catalogue.types.filter((each) =>
      type ? each.estimatesSoc === type.estimatesSoc && (type.estimatesSoc || each.role === type.role) : each.role !== "port",
    ),
  );
  const fields = $derived.by(() => {
    const inPlace = box.type === "subsystem" && box.values.diagram?.value === null;
    const declared = (type?.fields ?? []).filter(({ name }) => !(inPlace && name === "diagram"));
    const known = new Set(["type", ...(type?.fields ?? []).map(({ name }) => name)]);
    const others = [...new Set([...Object.keys(box.parameters), ...Object.keys(box.values)])];
    const loose = others.filter((name) => !known.has(name));
    return [...loose.map((name) => looseField(name, entryOf(box.values, name), box.parameters[name])), ...declared];
  });
  const problems = $derived(editor.problems.filter((each) => each.box === box.id));
  const colours = $derived(editor.colours(box.role));

  async function rename(input: HTMLInputElement) {
    const { name } = box;
    if (input.value.trim() === name || !(await editor.rename(box, input.value.trim()))) input.value = name;
  }
</script>

<div class="heading">
  <i class="dot" style:--fill={colours[0]} style:--line={colours[1]}></i>
  <input
    id="block-name"
    aria-label="Name"
    spellcheck="false"
    autocomplete="off"
    value={box.name}
    onchange={(event) => rename(event.currentTarget)}
    onkeydown={(event) => {
      if (event.key === "Escape") event.currentTarget.value = box.name;
      if (event.key === "Escape" || event.key === "Enter") gestures.focus();
    }}
  />
  {#if box.role !== "port" && box.type !== "subsystem"}
    <select
      aria-label={type?.estimatesSoc ? "Estimator" : "Type"}
      value={box.type}
      onchange={(event) => editor.file.edit([{ edit: "set_type", name: box.name, type: event.currentTarget.value }])}
    >
      {#if !type}<option>{box.type}</option>{/if}
      {#each alternatives as { name, summary } (name)}<option title={summary}>{name}</option>{/each}
    </select>
  {/if}
</div>
{#if type?.help}
  <details><summary>{type.summary}</summary><pre>{type.help}</pre></details>
{:else}
  <p class="faint">{type?.summary}</p>
{/if}
{#if (box.type === "subsystem" || box.chart) && !editor.chart}
  <button type="button" class="action" onclick={() => editor.open(box)}>Open {box.chart ? "its chart" : "it"}</button>
{/if}
{#each problems.filter(({ key }) => !fields.some(({ name }) => name === key)) as { message }}
  <p class="error">{sentence(message)}</p>
{/each}
{#if fields.length}<h3>Parameters</h3>{/if}
{#each fields as field (`${box.type}.${field.name}`)}
  <FieldView
    {field}
    entry={entryOf(box.values, field.name)}
    within={["blocks", box.name]}
    error={problems.find(({ key }) => key === field.name)?.message}
  />
{/each}
{#if box.inputs.length}
  <h3>Inputs</h3>
  <Inputs {box} />
{/if}

<style>
  .heading { display: flex; align-items: center; gap: 6px; }
  .heading input { flex: 1; width: 0; font-size: 14px; font-weight: 600; }
  .heading select { width: 46%; }
  details, p.faint { margin: 8px 0; color: var(--faint); font-size: 12px; }
  summary { cursor: pointer; }
  pre { margin: 6px 0; font: 11px/1.4 var(--mono); white-space: pre-wrap; }
  h3 { margin-top: 14px; padding-top: 10px; border-top: 1px solid var(--rule); }
</style>
