<!-- Below the canvas: the run's state, then its scopes and metrics, or what keeps it from running. -->
<script lang="ts">
  import { editor } from "../model/editor.svelte";
  import { sentence } from "../model/server";
  import type { Problem } from "../model/types";
  import { formatNumber } from "../plot/series";
  import Metrics from "./Metrics.svelte";
  import ScopeView from "./ScopeView.svelte";

  const { runs } = editor;
  let comparing = $state(true);

  const run = $derived(runs.latest);
  const before = $derived(comparing ? runs.before : null);
  const isEmpty = $derived(!editor.diagram.boxes.length && !editor.broken && !editor.file.level.length);
  const problems = $derived(isEmpty ? editor.problems.filter(({ message }) => !message.includes("no blocks")) : editor.problems);
  const scopes = $derived([...runs.scopes].filter(([name]) => !runs.isEnlarged || name === runs.enlarged));
  const stale = $derived(!!run && (!!runs.refusal || (run.model !== runs.model && !(runs.activity && !runs.activity.label))));
  const [tone, status] = $derived.by(() => {
    if (runs.activity?.label) return ["busy", runs.activity.label];
    if (problems.length) return ["bad", `${problems.length} problem${problems.length > 1 ? "s" : ""}`];
    if (runs.model === null) return ["idle", "Nothing to run yet"];
    if (runs.refusal) return ["bad", runs.refusal];
    if (!run || stale) return ["idle", runs.activity ? "Running" : "Not run since the last change"];
    if (run.status === "ok") return ["good", `Ran ${formatNumber(run.endTime, 9)} s in ${duration(1000 * run.seconds)}`];
    return [run.status === "failed" ? "bad" : "idle", sentence(`${run.status} ${run.reason}`)];
  });

  function duration(milliseconds: number): string {
    return milliseconds < 1000 ? `${formatNumber(milliseconds, 2)} ms` : `${(milliseconds / 1000).toFixed(1)} s`;
  }

  function show({ box, wire, key }: Problem) {
    editor.charted = null;
    editor.select([box ?? wire ?? []].flat());
    if (!box && !wire) editor.side = editor.catalogue.settings.some(({ name }) => name === key) ? "form" : "text";
  }
</script>

<section aria-label="Results" aria-busy={!!runs.activity}>
  <div class="bar">
    {#if runs.activity?.label}
      <button type="button" class="action run" onclick={() => runs.stop()}>Stop</button>
    {:else}
      <button type="button" class="action run" title="Ctrl+Enter" disabled={runs.model === null} onclick={() => runs.run()}>Run</button>
    {/if}
    <p role="status" aria-label="Run" class={tone} title={status}>{status}</p>
    {#if runs.activity?.label}
      {#if runs.activity.progress === undefined}<progress aria-label="Progress"></progress>
      {:else}<progress aria-label="Progress" value={runs.activity.progress}></progress>{/if}
    {/if}
    <span></span>
    {#if runs.zoomed}<button type="button" class="action" onclick={() => runs.link.zoomTo(null)}>Show all time</button>{/if}
    <label title="Keep the run before, faintly"><input type="checkbox" bind:checked={comparing} /> Last run</label>
    <label title="Run after every change"><input type="checkbox" bind:checked={runs.live} onchange={() => runs.follow(runs.model)} /> Live</label>
  </div>
  <div class="body">
    {#if problems.length}
      <ul aria-label="Problems">
        {#each problems as problem}
          <li>
            <button type="button" onclick={() => show(problem)}>
              {#if problem.line}<code>{problem.file}:{problem.line}</code>{/if}
              <span>{sentence(problem.message)}</span>
            </button>
          </li>
        {/each}
      </ul>
    {:else if run && !isEmpty}
      <div class={["plots", { stale }]}>
        {#each scopes as [name, plots] (name)}
          <ScopeView {name} {plots} faint={before?.plots ?? []} />
        {:else}
          <p class="faint">Click a wire to see its signal, or add a scope.</p>
        {/each}
        {#if run.leftOut}<p class="faint">{run.leftOut} more plots and metrics are left out. <code>cellwire run</code> gives them all.</p>{/if}
      </div>
      {#if run.metrics.length}<Metrics metrics={run.metrics} before={before?.metrics ?? []} />{/if}
    {/if}
  </div>
</section>

<style>
  section { display: flex; flex-direction: column; height: 100%; }
  .bar { display: flex; flex: none; align-items: center; gap: 10px; min-height: 34px; padding: 3px 12px 3px 9px; font-size: 12px; }
  .bar span { flex: 1; }
  .bar label { display: flex; align-items: center; gap: 2px; color: var(--faint); white-space: nowrap; }
  .action { height: 24px; }
  .run { width: 54px; padding: 0; border-color: var(--accent); background: var(--accent); color: #fff; font-weight: 600; }
  .run:hover:enabled { background: #1d5c96; }
  [role="status"] { max-height: 4.2em; margin: 0; overflow: auto; color: var(--faint); }
  [role="status"].good { color: var(--good); }
  [role="status"].bad { color: var(--bad); }
  progress { width: 160px; accent-color: var(--accent); }
  .body { display: flex; flex: 1; min-height: 0; }
  .plots { display: flex; flex: 1; flex-wrap: wrap; gap: 2px; min-width: 0; padding: 0 4px 4px; overflow: hidden auto; }
  .plots p { margin: auto; }
  .stale, .stale + :global(section) { opacity: 0.45; }
  ul { flex: 1; margin: 0; padding: 0 6px 6px; overflow: auto; list-style: none; }
  li button {
    display: flex; align-items: baseline; gap: 10px; width: 100%; padding: 4px 6px; border: 0;
    border-top: 1px solid #edf0f3; background: none; font-size: 12.5px; text-align: left;
  }
  li button:hover { background: var(--wash); }
  li span { white-space: pre-line; overflow-wrap: anywhere; }
  li code { flex: none; color: var(--bad); font: 11.5px var(--mono); }
</style>
