<script lang="ts">
  import { untrack } from "svelte";
  import { editor } from "../model/editor.svelte";
  import type { ScopePlot } from "../model/runs.svelte";
  import { Plot } from "../plot/plot";

  const { plot, faint }: { plot: ScopePlot; faint: ScopePlot | undefined } = $props();

  const panel = $derived({
    lines: plot.lines,
    faint: faint?.label === plot.label ? faint.lines : undefined,
    label: plot.label,
    xUnit: "s",
    levels: plot.levels,
  });
  let chart: Plot | undefined;

  function attach(host: HTMLElement) {
    chart = untrack(() => new Plot(host, panel, editor.runs.link));
    return () => chart?.destroy();
  }

  $effect(() => {
    if (chart?.panel !== panel) chart?.update(panel);
  });
</script>

<div {@attach attach}></div>
