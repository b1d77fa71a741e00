<script lang="ts">
  import { untrack } from "svelte";
  import Icon from "../Icon.svelte";
  import { editor } from "../model/editor.svelte";
  import type { ScopePlot } from "../model/runs.svelte";
  import { probeName } from "../model/runs.svelte";
  import { Plot } from "../plot/plot";

  const { plot, faint }: { plot: ScopePlot; faint: ScopePlot | undefined } = $props();

  const { runs } = editor;
  const probe = $derived(runs.probes.find(({ signal }) => probeName(signal) === plot.scope));
  const panel = $derived({
    lines: plot.lines,
    faint: faint?.label === plot.label ? faint.lines : undefined,
    label: plot.label,
    xUnit: "s",
    levels: plot.levels,
  });
  const selected = $derived(editor.selection.has(plot.scope) && !editor.file.level.length);
  const sought = $derived(!plot.part && (selected || !!probe));
  let figure: HTMLElement;
  let chart: Plot | undefined;

  function attach(host: HTMLElement) {
    chart = untrack(() => new Plot(host, panel, runs.link));
    return () => chart?.destroy();
  }

  $effect(() => {
    if (chart?.panel !== panel) chart?.update(panel);
  });
  $effect(() => {
    if (sought) figure.scrollIntoView({ block: "nearest" });
  });
</script>

<figure class={{ marked: probe || selected }} aria-label={plot.title} bind:this={figure}>
  <figcaption>
    <span title={plot.title}>{plot.title}</span>
    {#if probe}
      <Icon
        name="pin"
        label="Keep {plot.title}"
        pressed={probe.pinned}
        onclick={() => runs.setProbes(runs.probes.map((each) => (each === probe ? { ...each, pinned: !each.pinned } : each)))}
      />
      <Icon name="close" label="Close {plot.title}" onclick={() => runs.setProbes(runs.probes.filter((each) => each !== probe))} />
    {/if}
  </figcaption>
  <div {@attach attach}></div>
</figure>

<style>
  figure { display: flex; flex-direction: column; min-width: 0; margin: 0; padding: 2px 0; border-radius: 7px; scroll-snap-align: start; }
  .marked { box-shadow: inset 0 0 0 1px #2a72b866; }
  figcaption { display: flex; align-items: center; height: 20px; padding: 0 4px 0 8px; font-size: 12px; font-weight: 600; --icon: 20px; }
  span { flex: 1; overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
  div { flex: 1; }
</style>
