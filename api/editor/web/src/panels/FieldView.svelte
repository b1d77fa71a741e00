<script lang="ts">
  import { untrack } from "svelte";
  import { editor } from "../model/editor.svelte";
  import { sentence } from "../model/server";
  import type { Entry, Field } from "../model/types";
  import FieldView from "./FieldView.svelte";
  import { entryOf } from "./fields";
  import { travelOf } from "./slider";

  interface Props {
    field: Field;
    entry: Entry | undefined;
    /** The keys that lead to its mapping in the diagram, such as ["blocks", "cell"]. */
    within: string[];
    error?: string | undefined;
  }
  const { field, entry, within, error }: Props = $props();

  const id = $props.id();
  const saved = $derived(
    field.kind === "text" && typeof entry?.value === "string" ? entry.value : (entry?.source ?? ""),
  );
  /** What is being typed or slid, until it is saved. */
  let pending = $state<string | null>(null);
  const text = $derived(pending ?? saved);
  const isReference = $derived(saved.startsWith("$"));
  /** The diagram's parameter that it refers to, which can be set from here too. */
  const referred = $derived(within[0] === "blocks" && isReference ? entryOf(editor.diagram.parameters, saved.slice(1)) : undefined);
  const dottedName = $derived([...within.slice(1), field.name].join("."));
  const overriding = $derived(within.length ? entryOf(editor.diagram.overridden, dottedName) : undefined);
  const numeric = $derived(field.kind === "number" || field.kind === "integer");
  const value = $derived(entry ? (typeof entry.value === "number" ? entry.value : NaN) : Number(field.default || NaN));
  /** The value that the slider's range is built round. Sliding leaves it alone. */
  let anchor = $state(untrack(() => value));
  let slidTo = NaN;
  const travel = $derived(numeric && !overriding ? travelOf(field, anchor) : null);
  const long = $derived(saved.includes("\n") || saved.length > 18 || field.name === "description" || (!!field.structured && field.required));
  const rows = $derived(Math.min(text.split("\n").reduce((sum, line) => sum + Math.ceil((line.length || 1) / 36), 0), 14));

  $effect(() => {
    if (value !== slidTo) anchor = value;
  });

  /** Where a value is saved is fixed as it is typed, since the selection may move on before. */
  let path: string[] = [];

  function hold(typed: string) {
    pending = typed;
    path = [...within, field.name];
  }

  async function commit() {
    const sent = pending;
    if (sent === null) return;
    const edit = { edit: "set_value", path, text: sent, as_text: field.kind === "text" };
    const view = await editor.file.edit([edit]);
    if (pending === sent && (view || !long)) pending = null;
    if (!view) editor.runs.follow(editor.runs.model);
  }

  function choose(choice: string) {
    hold(choice);
    commit();
  }

  function slide(to: string) {
    hold(to);
    slidTo = Number(to);
    editor.runs.preview([...editor.file.level, dottedName].join("."), slidTo);
  }

  function onkeydown(event: KeyboardEvent & { currentTarget: HTMLElement }) {
    if (event.key === "Escape") pending = null;
    if (pending === null && (event.ctrlKey || event.metaKey) && /^[zy]$/i.test(event.key)) {
      // With nothing being typed, it is the file that has something to undo.
      event.preventDefault();
      editor.file.undo(event.key.toLowerCase() === "y" || event.shiftKey);
    }
    const oneLine = !text.includes("\n") && !event.shiftKey;
    if (event.key === "Enter" && long && (oneLine || event.ctrlKey || event.metaKey)) event.currentTarget.blur();
  }
</script>

<div class={["field", { long, set: entry }]}>
  <div class="name"><label for={id}>{field.name}</label><span id="{id}-unit">{field.unit}</span></div>
  {#if field.kind === "switch" && !isReference}
    <input
      {id}
      type="checkbox"
      aria-describedby="{id}-unit {id}-doc"
      checked={(text || field.default).toLowerCase() === "true"}
      onchange={(event) => choose(String(event.currentTarget.checked))}
    />
  {:else if field.kind === "choice" && !isReference}
    {const chosen = $derived(pending ?? String(entry?.value ?? ""))}
    <select {id} aria-describedby="{id}-unit {id}-doc" aria-invalid={!!error} value={chosen} onchange={(event) => choose(event.currentTarget.value)}>
      <option value="">{field.default ? `default (${field.default})` : ""}</option>
      {#each new Set([...field.choices, chosen].filter(Boolean)) as choice (choice)}<option>{choice}</option>{/each}
    </select>
  {:else if long}
    <textarea
      {id}
      {rows}
      placeholder={field.required ? "required" : field.default}
      class={{ code: field.kind !== "text" }}
      spellcheck="false"
      aria-describedby="{id}-unit {id}-doc"
      aria-invalid={!!error}
      value={text}
      oninput={(event) => hold(event.currentTarget.value)}
      onchange={commit}
      {onkeydown}
    ></textarea>
  {:else}
    <input
      {id}
      list={field.choices.length ? `${id}-choices` : undefined}
      spellcheck="false"
      autocomplete="off"
      placeholder={field.required ? "required" : field.default}
      aria-describedby="{id}-unit {id}-doc"
      aria-required={field.required}
      aria-invalid={!!error}
      value={text}
      oninput={(event) => hold(event.currentTarget.value)}
      onchange={commit}
      {onkeydown}
    />
    {#if field.choices.length}
      <datalist id="{id}-choices">{#each field.choices as choice (choice)}<option value={choice}></option>{/each}</datalist>
    {/if}
  {/if}
  {#if travel && Number.isFinite(value)}
    {const at = $derived(Number.isFinite(Number(pending || NaN)) ? Number(pending) : value)}
    <input
      type="range"
      aria-label="{field.name} slider"
      min={travel.min}
      max={travel.max}
      step={travel.step}
      value={at}
      style:--share="{(100 * (at - travel.min)) / (travel.max - travel.min)}%"
      oninput={(event) => slide(event.currentTarget.value)}
      onchange={commit}
      onpointerup={() => pending === null || Number(pending) !== value || commit()}
    />
  {/if}
  <p id="{id}-doc">{#each field.doc.split("`") as part, i}{#if i % 2}<code>{part}</code>{:else}{part}{/if}{/each}</p>
  {#if overriding}<p class="note">The diagram round this one sets it to <code>{overriding}</code>.</p>{/if}
  {#if referred && referred.value !== null}
    <div class="referred">
      <FieldView field={{ ...field, name: saved.slice(1), doc: "A parameter of the diagram." }} entry={referred} within={["parameters"]} />
    </div>
  {/if}
  {#if error}<p class="error">{sentence(error)}</p>{/if}
</div>

<style>
  .field { display: grid; grid-template-columns: minmax(0, 1fr) 46%; align-items: center; gap: 1px 8px; margin: 9px 0; }
  .field > :not(.name, input, select), .long > *, .field > [type="range"] { grid-column: 1 / -1; }
  label { overflow-wrap: anywhere; }
  .set label { font-weight: 600; }
  .name span { margin-left: 5px; color: var(--faint); font-size: 11.5px; font-weight: 400; }
  .referred { padding-left: 10px; border-left: 2px solid var(--rule); }
  .field p.note { color: #8a5a00; overflow-wrap: anywhere; }
  textarea { height: auto; padding-block: 4px; resize: vertical; }
  .code { font: 11.5px/1.45 var(--mono); }
  [type="checkbox"] { justify-self: start; margin: 4px 0; }
  p:not(.error) { margin: 0; color: var(--faint); font-size: 11.5px; line-height: 1.3; }
  [type="range"] {
    --ahead: #aab6c2;
    appearance: none; height: 16px; margin: 0; cursor: pointer; border-radius: 8px;
    background: linear-gradient(to right, var(--ahead) var(--share), var(--rule) 0) center / 100% 3px no-repeat;
  }
  .set [type="range"] { --ahead: var(--accent); }
  [type="range"]::-webkit-slider-thumb { appearance: none; width: 13px; height: 13px; border: 2px solid var(--ahead); border-radius: 50%; background: #fff; }
  [type="range"]::-moz-range-thumb { width: 9px; height: 9px; border: 2px solid var(--ahead); border-radius: 50%; background: #fff; }
</style>
