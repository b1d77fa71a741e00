<script lang="ts">
  import Canvas from "./canvas/Canvas.svelte";
  import { editor } from "./model/editor.svelte";
  import Dock from "./panels/Dock.svelte";
  import Form from "./panels/Form.svelte";
  import Palette from "./panels/Palette.svelte";
  import Splitter from "./panels/Splitter.svelte";
  import Text from "./panels/Text.svelte";
  import Toolbar from "./panels/Toolbar.svelte";

  const { file } = editor;
  const TABS = [["form", "Properties"], ["text", "YAML"]] as const;

  let palette = $state(innerWidth >= 1100);
  const heights = $state({ usual: Math.round(Math.min(innerHeight * 0.34, 380)), enlarged: Math.round(innerHeight * 0.66) });
  const dock = $derived(editor.runs.isEnlarged ? "enlarged" : "usual");
  const widths = $state({ form: 300, text: Math.round(Math.min(innerWidth * 0.36, 620)) });

  editor.start().catch(() => (file.offline = true));

  function onkeydown(event: KeyboardEvent) {
    const key = event.key?.toLowerCase(); // a pick from a list of suggestions has no key
    // A field that is being typed in has an undo and an Escape of its own.
    const typing = (event.target as Element).matches("textarea, input:not([type=range], [type=checkbox])");
    if (key === "escape" && !typing && !event.defaultPrevented) editor.runs.enlarged = null;
    if (!(event.ctrlKey || event.metaKey)) return;
    if (key === "s") save();
    else if (key === "enter" && !typing) editor.runs.run();
    else if ((key === "z" || key === "y") && !typing) file.undo(key === "y" || event.shiftKey);
    else return;
    event.preventDefault();
  }

  async function save() {
    const focused = document.activeElement;
    if (focused instanceof HTMLElement && focused.matches("input, textarea")) {
      focused.blur(); // which commits it
      focused.focus();
    }
    const { notice } = file;
    const view = await file.save();
    if (view?.exists && file.notice === notice) file.tell(`Saved ${view.file}`, false);
  }
</script>

<svelte:window {onkeydown} onbeforeunload={(event) => (file.draft || file.writes) && event.preventDefault()} />
<svelte:head><title>{file.view?.name ?? "Editor"} · Cellwire</title></svelte:head>

<main style:--dock="{heights[dock]}px" style:--side="{widths[editor.side]}px" style:--palette={palette ? "176px" : "0px"}>
  <Toolbar bind:palette />
  {#if palette}<Palette />{/if}
  <Canvas />
  <div class="dock">
    <Splitter label="Height of the results" bind:size={heights[dock]} />
    <Dock />
  </div>
  <aside>
    <Splitter label="Width of the side panel" upright bind:size={widths[editor.side]} />
    <div role="tablist" aria-label="Side panel">
      {#each TABS as [side, label] (side)}
        <button type="button" role="tab" aria-selected={editor.side === side} onclick={() => (editor.side = side)}>{label}</button>
      {/each}
    </div>
    <div role="tabpanel" aria-label={editor.side === "form" ? "Properties" : "YAML"}>
      {#if editor.side === "form"}<Form />{:else}<Text />{/if}
    </div>
  </aside>
  {#if file.offline}
    <p class="notice bad" role="alert">The editor's server has stopped. Start it again with <code>cellwire edit</code>.</p>
  {:else if file.notice}
    <p class={["notice", { bad: file.notice.bad }]} role="alert">{file.notice.text}</p>
  {/if}
</main>

<style>
  main {
    display: grid; height: 100vh;
    grid-template:
      "bar bar bar" 42px "palette canvas side" minmax(0, 1fr) "dock dock side" min(var(--dock), 80vh)
      / var(--palette) minmax(0, 1fr) min(var(--side), 70vw);
  }
  .dock { position: relative; grid-area: dock; min-width: 0; border-top: 1px solid var(--rule); }
  aside { position: relative; display: flex; flex-direction: column; grid-area: side; min-height: 0; border-left: 1px solid var(--rule); }
  [role="tablist"] { display: flex; gap: 16px; padding: 0 14px; border-bottom: 1px solid var(--rule); }
  [role="tab"] { padding: 8px 0 6px; border: 0; border-bottom: 2px solid transparent; background: none; color: var(--faint); }
  [role="tab"][aria-selected="true"] { border-color: var(--accent); color: var(--ink); }
  [role="tabpanel"] { flex: 1; min-height: 0; overflow: auto; }
  .notice {
    position: fixed; z-index: 9; top: 42px; left: 50%; max-width: 620px; padding: 7px 14px; border-radius: 7px;
    background: var(--ink); color: #fff; box-shadow: var(--raised); translate: -50%; white-space: pre-line;
    overflow-wrap: anywhere; pointer-events: none;
  }
  .notice.bad { background: #8f1d17; }
</style>
