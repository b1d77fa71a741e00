<script lang="ts">
  import { untrack } from "svelte";
  import { editor } from "../model/editor.svelte";
  import { search } from "../model/search";
  import type { Point } from "../model/types";
  import { camera } from "./camera.svelte";
  import { gestures } from "./gestures.svelte";

  const { at, text }: { at: Point; text: string } = $props();

  let query = $state(untrack(() => text));
  let active = $state(0);
  const found = $derived(search(editor.catalogue.types, query).slice(0, 7));

  function onkeydown(event: KeyboardEvent) {
    const step = { ArrowDown: 1, ArrowUp: found.length - 1 }[event.key];
    const chosen = found[active];
    if (step !== undefined) active = (active + step) % Math.max(found.length, 1);
    else if (event.key === "Enter" && chosen) gestures.insert(chosen.name);
    else if (event.key === "Escape") gestures.focus();
    else return;
    event.preventDefault();
  }
</script>

<div
  class="quick"
  style:left="{Math.max(Math.min(at[0], camera.width - 350), 8)}px"
  style:top="{Math.max(Math.min(at[1] - 16, camera.height - 250), 8)}px"
>
  <input
    role="combobox"
    aria-label="Insert a block"
    aria-expanded="true"
    aria-controls="quick-list"
    aria-activedescendant="quick-{active}"
    placeholder="Type a block's name"
    spellcheck="false"
    bind:value={query}
    oninput={() => (active = 0)}
    onblur={() => queueMicrotask(() => (gestures.inserting = null))}
    {onkeydown}
    {@attach (input) => input.focus()}
  />
  <div id="quick-list" role="listbox" aria-label="Matching blocks">
    {#each found as type, index (type.name)}
      <div
        id="quick-{index}"
        role="option"
        tabindex="-1"
        aria-selected={index === active}
        onpointermove={() => (active = index)}
        onpointerdown={(event) => {
          event.preventDefault();
          gestures.insert(type.name);
        }}
      >
        <i class="dot" style:--fill={editor.colours(type.role)[0]} style:--line={editor.colours(type.role)[1]}></i>
        <b>{type.name}</b><span>{type.summary}</span>
      </div>
    {:else}
      <p class="faint">No block matches.</p>
    {/each}
  </div>
</div>

<style>
  .quick {
    position: absolute; z-index: 5; width: 340px; padding: 5px; border-radius: 9px; background: #fff;
    box-shadow: var(--raised);
  }
  input { width: 100%; margin-bottom: 4px; }
  [role="option"] { display: flex; align-items: center; gap: 7px; padding: 4px 7px; border-radius: 5px; cursor: pointer; }
  [aria-selected="true"] { background: var(--tint); }
  b { font-weight: 600; }
  span { overflow: hidden; color: var(--faint); font-size: 11.5px; text-overflow: ellipsis; white-space: nowrap; }
  p { margin: 4px 7px; }
</style>
