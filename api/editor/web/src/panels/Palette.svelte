<script lang="ts">
  import { camera } from "../canvas/camera.svelte";
  import { gestures } from "../canvas/gestures.svelte";
  import { editor } from "../model/editor.svelte";
  import { search } from "../model/search";
  import type { BlockType } from "../model/types";

  const HEADINGS: Record<string, string> = { custom: "your blocks", port: "ports", subsystem: "subsystems" };

  let query = $state("");
  const found = $derived(search(editor.catalogue.types, query));
  const roles = $derived([...new Set(editor.catalogue.types.map(({ role }) => role))]);

  function add(type: string) {
    editor.charted = null;
    editor.add(type, camera.toDiagram([camera.width / 2 - 50, camera.height / 4]));
    gestures.focus();
  }
</script>

{#snippet entries(types: BlockType[])}
  {#each types as { name, role, summary } (name)}
    <button
      type="button"
      draggable="true"
      title={summary}
      aria-label="Add {name}"
      onclick={() => add(name)}
      ondragstart={(event) => event.dataTransfer?.setData("application/x-cellwire-block", name)}
    >
      <i class="dot" style:--fill={editor.colours(role)[0]} style:--line={editor.colours(role)[1]}></i>
      <span>{name}</span>
    </button>
  {:else}
    <p class="faint">No block matches.</p>
  {/each}
{/snippet}

<section aria-label="Palette" inert={editor.broken}>
  <input
    type="search"
    aria-label="Search blocks"
    placeholder="Search blocks"
    spellcheck="false"
    bind:value={query}
    onkeydown={(event) => event.key === "Enter" && query && found[0] && add(found[0].name)}
  />
  <div>
    {#if query.trim()}
      {@render entries(found)}
    {:else}
      {#each roles as role (role)}
        {const types = $derived(found.filter((type) => type.role === role))}
        <details open={["plants", "sensors", "custom"].includes(role)}>
          <summary><h2>{HEADINGS[role] ?? role}</h2><small>{types.length}</small></summary>
          {@render entries(types)}
        </details>
      {/each}
    {/if}
  </div>
</section>

<style>
  section { display: flex; flex-direction: column; grid-area: palette; min-height: 0; border-right: 1px solid var(--rule); }
  input { flex: none; margin: 9px 9px 5px; }
  div { overflow: auto; padding: 0 6px 8px; }
  summary { display: flex; align-items: center; gap: 7px; padding: 6px; border-radius: 5px; cursor: pointer; list-style: none; }
  summary::before { content: ""; width: 5px; height: 5px; border: solid var(--faint); border-width: 0 1.5px 1.5px 0; rotate: -45deg; }
  [open] summary::before { rotate: 45deg; }
  small { margin-left: auto; color: var(--faint); }
  button {
    display: flex; align-items: center; gap: 7px; width: 100%; padding: 2.5px 6px 2.5px 18px; border: 0;
    border-radius: 5px; background: none; cursor: grab;
  }
  button span { overflow: hidden; text-overflow: ellipsis; }
  button:hover, summary:hover { background: var(--wash); }
  p { margin: 6px; }
</style>
