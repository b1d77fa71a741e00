<!-- Blocks that have the same metrics share a table, with a column each. -->
<script lang="ts">
  import type { Metric } from "../model/types";
  import { formatNumber } from "../plot/series";

  const { metrics, before }: { metrics: Metric[]; before: Metric[] } = $props();

  const COLUMNS = 3;
  const earlier = $derived(new Map(before.map(({ name, value }) => [name, value])));
  const tables = $derived.by(() => {
    const blocks = new Map<string, (Metric & { row: string })[]>();
    for (const metric of metrics) {
      const [, block = "", row = "", element = ""] = metric.name.match(/^(.*)\.([^.[]*)(\[\d+\])?$/) ?? [];
      blocks.set(block + element, [...(blocks.get(block + element) ?? []), { ...metric, row }]);
    }
    const found: { rows: string; columns: [string, (Metric & { row: string })[]][] }[] = [];
    for (const [block, own] of blocks) {
      const rows = own.map(({ row, unit }) => row + unit).join();
      const table = found.find((each) => each.rows === rows && each.columns.length < COLUMNS);
      if (table) table.columns.push([block, own]);
      else found.push({ rows, columns: [[block, own]] });
    }
    return found;
  });
</script>

<section aria-label="Metrics">
  {#each tables as { columns }}
    <table>
      <thead><tr><td></td>{#each columns as [block]}<th scope="col" title={block}>{block}</th>{/each}</tr></thead>
      <tbody>
        {#each columns[0]?.[1] ?? [] as { row, unit }, index}
          <tr>
            <th scope="row">{row} <small>{unit}</small></th>
            {#each columns as [, own]}
              {const { name, value } = $derived(own[index] as Metric)}
              {const was = $derived(earlier.has(name) ? formatNumber(earlier.get(name)) : "")}
              <td>
                <span data-metric={name}>{formatNumber(value)}</span>
                {#if was && was !== formatNumber(value)}<small title="In the run before">{was}</small>{/if}
              </td>
            {/each}
          </tr>
        {/each}
      </tbody>
    </table>
  {/each}
</section>

<style>
  section { flex: none; min-width: 210px; max-width: 38%; padding: 0 12px 8px 10px; overflow: auto; border-left: 1px solid var(--rule); }
  table { width: 100%; margin-bottom: 6px; border-collapse: collapse; font-size: 11.5px; font-variant-numeric: tabular-nums; }
  th, td { padding: 2px 0 2px 10px; text-align: right; vertical-align: baseline; white-space: nowrap; }
  thead th { max-width: 110px; overflow: hidden; font-weight: 600; text-overflow: ellipsis; }
  tbody tr { border-top: 1px solid #edf0f3; }
  tbody th { padding-left: 0; font-weight: 400; text-align: left; }
  small { color: #7b8794; font-size: 10px; }
  td small { display: block; line-height: 1; }
</style>
