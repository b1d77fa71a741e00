<!-- The properties of what is selected, or else of the diagram. -->
<script lang="ts">
  import { SHORTCUTS } from "../canvas/keys";
  import { editor } from "../model/editor.svelte";
  import { sentence } from "../model/server";
  import BlockForm from "./BlockForm.svelte";
  import FieldView from "./FieldView.svelte";
  import { entryOf, looseField } from "./fields";

  const { selectedBoxes: boxes, selectedWires: wires, diagram } = $derived(editor);
  const level = $derived(editor.file.level.join("."));
  const readOnly = $derived(editor.file.view?.readOnly);
  /** A subsystem takes its timing from the diagram round it. */
  const settings = $derived(editor.catalogue.settings.filter(({ kind }) => !level || kind === "text"));
  const errorOf = (name: string) => editor.problems.find(({ key, box }) => key === name && !box)?.message;
</script>

{#if readOnly}<p class="error">{editor.file.view?.file} cannot be changed here. {readOnly}</p>{/if}
<fieldset disabled={editor.broken}>
  {#if boxes.length === 1}
    {#each boxes as box (`${level}/${box.id}`)}<BlockForm {box} />{/each}
  {:else if boxes.length}
    <h3>{boxes.length} selected</h3>
    <p>{boxes.slice(0, 40).map(({ name }) => name).join(", ")}{boxes.length > 40 ? ", …" : ""}</p>
    <button type="button" class="action" onclick={() => editor.group()}>Make a subsystem of them</button>
  {:else if wires.length}
    {#each wires as wire (wire.id)}
      <h3>Wire</h3>
      <dl>
        <dt>From</dt><dd>{wire.ends[0]}</dd>
        <dt>To</dt><dd>{wire.ends[1]}</dd>
        <dt>Unit</dt><dd>{wire.unit || "none"}</dd>
        <dt>Width</dt><dd>{wire.width}</dd>
      </dl>
      {#each editor.problems.filter((each) => each.wire === wire.id) as { message }}<p class="error">{sentence(message)}</p>{/each}
    {/each}
    <button type="button" class="action" onclick={() => editor.remove()}>Delete</button>
  {:else}
    {#key level}
      <h3>{level ? "Subsystem" : "Diagram"}</h3>
      {#each settings as field (field.name)}
        <FieldView {field} entry={entryOf(diagram.settings, field.name)} within={[]} error={errorOf(field.name)} />
      {/each}
      {#if Object.keys(diagram.parameters).length}<h3 class="later">Parameters</h3>{/if}
      {#each Object.entries(diagram.parameters) as [name, entry] (name)}
        <FieldView field={looseField(name, entry)} {entry} within={["parameters"]} />
      {/each}
    {/key}
    <h3 class="later">On the canvas</h3>
    <dl class="keys">{#each SHORTCUTS as [keys, does] (keys)}<dt>{keys}</dt><dd>{does}</dd>{/each}</dl>
  {/if}
</fieldset>

<style>
  fieldset { min-width: 0; margin: 0; padding: 12px 14px; border: 0; }
  .later { margin-top: 14px; padding-top: 10px; border-top: 1px solid var(--rule); }
  dl { display: grid; grid-template-columns: auto 1fr; gap: 4px 14px; margin: 9px 0 14px; }
  dt { color: var(--faint); }
  dd { margin: 0; overflow-wrap: anywhere; }
  .keys { grid-template-columns: 1fr 1fr; gap: 4px 8px; font-size: 11.5px; }
</style>
