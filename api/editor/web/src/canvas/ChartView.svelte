<script lang="ts">
  import { editor } from "../model/editor.svelte";
  import type { Chart } from "../model/types";
  import { arrowHead, rounded } from "./shapes";

  const { chart }: { chart: Chart } = $props();
  const [fill, line] = $derived(editor.colours("control"));
</script>

<svg role="img" aria-label="The chart of {editor.charted}" width={chart.width} height={chart.height}>
  {#each chart.states as { name, settings, initial, x, y, width, height } (name)}
    {const top = $derived(y + (height - 14 * settings.length) / 2 + 4.5)}
    {#if initial}<rect x={x - 3} y={y - 3} width={width + 6} height={height + 6} rx="13" fill="#fff" stroke={line} />{/if}
    <rect {x} {y} {width} {height} rx="10" fill={name === "any" ? "#fff" : fill} stroke={line} />
    <text class="name" x={x + width / 2} y={top} text-anchor="middle">{name}</text>
    {#each settings as setting, row}
      <text x={x + width / 2} y={top + 14 * (row + 1)} text-anchor="middle">{setting}</text>
    {/each}
  {/each}
  {#each chart.arrows as { points, label, label_at, anchor }}
    <path d={rounded(points)} fill="none" stroke="#56626f" stroke-width="1.3" />
    <path d={arrowHead(points)} fill="#56626f" />
    <text x={label_at[0]} y={label_at[1]} text-anchor={anchor}>{label}</text>
  {/each}
</svg>

<style>
  svg { position: absolute; overflow: visible; }
  text { fill: var(--ink); font-size: 10.5px; }
  .name { font-size: 13px; font-weight: 600; }
</style>
