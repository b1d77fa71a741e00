<script lang="ts">
  import Icon from "../Icon.svelte";
  import { editor } from "../model/editor.svelte";

  let { palette = $bindable() }: { palette: boolean } = $props();

  const { file } = editor;
  const view = $derived(file.view);
  const hasBlocks = $derived(editor.selectedBoxes.some((box) => box.role !== "port"));
  const hasSelection = $derived(editor.selectedBoxes.length + editor.selectedWires.length > 0);
  const saving = $derived.by(() => {
    if (!view) return "";
    if (view.readOnly) return "Read-only";
    if (file.writes) return "Saving";
    if (file.draft) return "Not saved";
    return view.exists ? "Saved" : "New file";
  });
</script>

<header>
  <svg viewBox="0 0 16 16" role="img" aria-label="Cellwire">
    <rect width="16" height="16" rx="4" fill="#2a72b8" />
    <path d="M2 11h4V5h4v6h4" fill="none" stroke="#fff" stroke-width="1.5" stroke-linejoin="round" />
  </svg>
  <nav aria-label="Levels">
    {#each [view?.name ?? "", ...file.level] as name, depth}
      {#if depth}<span class="faint" aria-hidden="true">›</span>{/if}
      <button
        type="button"
        aria-current={depth === file.level.length && !editor.chart ? "page" : undefined}
        onclick={() => editor.goTo(file.level.slice(0, depth))}
      >{name}</button>
    {/each}
    {#if editor.chart}<span class="faint" aria-hidden="true">›</span><b aria-current="page">{editor.charted}</b>{/if}
  </nav>
  <span class="saving" role="status" aria-label="File" title={view?.readOnly || "Each change is saved at once."}>{saving}</span>
  <div role="toolbar" aria-label="Edit">
    <Icon name="palette" label="Palette" pressed={palette} onclick={() => (palette = !palette)} />
    <hr />
    <Icon name="undo" label="Undo" keys="Ctrl+Z" disabled={!view?.history[0]} onclick={() => file.undo()} />
    <Icon name="redo" label="Redo" keys="Ctrl+Y" disabled={!view?.history[1]} onclick={() => file.undo(true)} />
    <hr />
    <Icon name="copy" label="Duplicate" keys="Ctrl+D" disabled={!hasBlocks} onclick={() => editor.paste(editor.copied())} />
    <Icon name="group" label="Make a subsystem" keys="Ctrl+G" disabled={!hasBlocks} onclick={() => editor.group()} />
    <Icon name="trash" label="Delete" keys="Del" disabled={!hasSelection} onclick={() => editor.remove()} />
    <Icon name="tidy" label="Arrange automatically" disabled={editor.broken || !editor.diagram.boxes.length} onclick={() => editor.tidy()} />
  </div>
</header>

<style>
  header { display: flex; align-items: center; gap: 8px; grid-area: bar; padding: 0 10px 0 12px; border-bottom: 1px solid var(--rule); }
  svg { flex: none; width: 20px; }
  nav { display: flex; align-items: center; gap: 2px; min-width: 0; overflow: hidden; font-size: 14px; white-space: nowrap; }
  nav button, b { padding: 3px 5px; border: 0; border-radius: 5px; background: none; color: var(--accent); }
  nav button:hover { background: var(--wash); }
  nav [aria-current] { color: var(--ink); font-weight: 600; }
  .saving { margin-right: auto; color: var(--faint); font-size: 12px; white-space: nowrap; }
  [role="toolbar"] { display: flex; align-items: center; gap: 2px; }
  hr { height: 18px; margin: 0 5px; border: 0; border-left: 1px solid var(--rule); }
</style>
