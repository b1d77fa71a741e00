<!-- A scope or a probe, with a plot for each unit: side by side, or stacked when it is enlarged. -->
<script lang="ts">
  import Icon from "../Icon.svelte";
  import { editor } from "../model/editor.svelte";
  import type { ScopePlot } from "../model/runs.svelte";
  import { probeName } from "../model/runs.svelte";
  import PlotView from "./PlotView.svelte";

  const { name, plots, faint }: { name: string; plots: ScopePlot[]; faint: ScopePlot[] } = $props();

  const { runs } = editor;
  const title = $derived(plots[0]?.title ?? name);
  const probe = $derived(runs.probes.find(({ signal }) => probeName(signal) === name));
  const enlarged = $derived(runs.enlarged === name);
  const marked = $derived(!enlarged && (!!probe || editor.selectedBoxes.some((box) => editor.fullName(box) === name)));
  let figure: HTMLElement;

  $effect(() => {
    if (marked) figure.scrollIntoView({ block: "nearest" });
  });
</script>

<figure class={{ marked, enlarged }} aria-label={title} style:--plots={plots.length} bind:this={figure}>
  <figcaption>
    <span {title}>{title}</span>
    <Icon name="enlarge" label="Enlarge {title}" pressed={enlarged} onclick={() => (runs.enlarged = enlarged ? null : name)} />
    {#if probe}
      <Icon
        name="pin"
        label="Keep {title}"
        pressed={probe.pinned}
        onclick={() => (runs.probes = runs.probes.map((each) => (each === probe ? { ...each, pinned: !each.pinned } : each)))}
      />
      <Icon name="close" label="Close {title}" onclick={() => (runs.probes = runs.probes.filter((each) => each !== probe))} />
    {/if}
  </figcaption>
  <div>
    {#each plots as plot (plot.key)}<PlotView {plot} faint={faint.find(({ key }) => key === plot.key)} />{/each}
  </div>
</figure>

<style>
  figure {
    display: flex; flex: var(--plots) 1 calc(var(--plots) * 205px); flex-direction: column;
    min-width: 0; margin: 0; padding: 2px 0; border-radius: 7px;
  }
  .marked { box-shadow: inset 0 0 0 1px #2a72b866; }
  figcaption { display: flex; align-items: center; gap: 2px; height: 20px; padding: 0 4px 0 8px; font-size: 12px; font-weight: 600; --icon: 20px; }
  span { overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
  div { display: grid; flex: 1; grid-template-columns: repeat(auto-fit, minmax(170px, 1fr)); grid-auto-rows: minmax(150px, 1fr); }
  .enlarged div { grid-template-columns: 1fr; grid-auto-rows: minmax(105px, 1fr); }
</style>
