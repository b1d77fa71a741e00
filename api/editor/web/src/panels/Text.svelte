<script lang="ts">
  import { editor } from "../model/editor.svelte";
  import { sentence } from "../model/server";
  import type { Mark } from "./yaml";
  import { YamlPane } from "./yaml";

  const { file } = editor;
  let pane = $state.raw<YamlPane>();

  const selectedLines = $derived(
    [...editor.selectedBoxes, ...editor.selectedWires].flatMap(({ lines }) =>
      lines && !editor.broken ? Array.from({ length: lines[1] - lines[0] + 1 }, (_, i) => lines[0] + i) : [],
    ),
  );
  const faulty = $derived(
    editor.problems.flatMap(({ here, line, message }): Mark[] => (here && line ? [{ line, kind: "faulty", title: sentence(message) }] : [])),
  );
  const firstLine = $derived(selectedLines[0] ?? faulty[0]?.line);

  function attach(parent: HTMLElement) {
    const made = new YamlPane(parent, {
      typed: (text) => file.type(text),
      movedTo(line) {
        const all = [...editor.diagram.boxes, ...editor.diagram.wires];
        editor.select(all.filter(({ lines }) => lines && lines[0] <= line && line <= lines[1]).map(({ id }) => id));
      },
    });
    pane = made;
    return () => made.destroy();
  }

  $effect(() => pane?.show(file.draft?.text ?? file.view?.text ?? ""));
  $effect(() => {
    if (!file.draft) pane?.mark([...selectedLines.map((line): Mark => ({ line, kind: "selected" })), ...faulty]);
  });
  $effect(() => {
    if (firstLine) pane?.reveal(firstLine);
  });
</script>

<div class="text">
  {#if file.conflict}
    <div class="error" role="alert">
      <p>Another program changed {file.view?.file} while you typed. Your text is not saved.</p>
      <button type="button" class="action" onclick={() => file.resolve(false)}>Show the file</button>
      <button type="button" class="action" onclick={() => file.resolve(true)}>Replace it with my text</button>
    </div>
  {:else if file.view?.readOnly}
    <div class="error">
      <p>{file.view.file} cannot be changed here. {file.view.readOnly}</p>
      {#if file.draft}<button type="button" class="action" onclick={() => file.resolve(false)}>Discard my text</button>{/if}
    </div>
  {:else if file.view && file.view.file !== file.view.name}
    <p class="faint">{file.view.file}</p>
  {/if}
  <div class="pane" {@attach attach}></div>
</div>

<style>
  .text { display: flex; flex-direction: column; height: 100%; }
  .pane { flex: 1; min-height: 0; }
  .error, .faint { margin: 6px 10px; }
  .error p { margin: 2px 0 6px; }
</style>
