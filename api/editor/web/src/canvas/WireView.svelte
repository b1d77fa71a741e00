<script lang="ts">
  import { editor } from "../model/editor.svelte";
  import { sentence } from "../model/server";
  import type { Point, Wire } from "../model/types";
  import { gestures } from "./gestures.svelte";
  import type { Route } from "./routing";
  import { direct } from "./routing";
  import { arrowHead, rounded } from "./shapes";

  const { wire, route }: { wire: Wire; route: Route } = $props();

  const movesStart = $derived(editor.selection.has(wire.from[0]));
  const movesEnd = $derived(editor.selection.has(wire.to[0]));
  const shown: Route = $derived.by(() => {
    const shift = movesStart || movesEnd ? gestures.shift : null;
    if (!shift) return route;
    const moved = ([x, y]: Point, moves = true): Point => (moves ? [x + shift[0], y + shift[1]] : [x, y]);
    const { points } = route;
    if (movesStart && movesEnd) return { points: points.map((point) => moved(point)) };
    return { points: direct(moved(points[0] as Point, movesStart), moved(points.at(-1) as Point, movesEnd)) };
  });
  const problem = $derived(editor.problems.find((each) => each.wire === wire.id));
  const selected = $derived(editor.selection.has(wire.id));
  /** A shared stretch is drawn once, or it would look thicker, unless this wire stands out. */
  const whole = $derived(selected || movesStart || movesEnd || problem || gestures.shift || gestures.wiring?.replacing);
  const path = $derived(rounded((!whole && shown.own) || shown.points));
  const name = $derived(`${wire.ends[0]} to ${wire.ends[1]}`);

  function grab(event: PointerEvent) {
    if (event.button !== 0 || gestures.spaceHeld || gestures.wiring) return;
    event.stopPropagation();
    gestures.dragWire(event, wire);
  }
</script>

<g
  class={{ selected, attached: movesStart || movesEnd, faulty: problem, vector: wire.width > 1, lifted: gestures.wiring?.replacing?.id === wire.id }}
  data-wire={wire.id}
  role="button"
  tabindex="-1"
  aria-label="Wire {name}"
  aria-pressed={selected}
  onpointerdown={grab}
>
  <title>{problem ? sentence(problem.message) : `${name}${wire.unit && ` (${wire.unit})`}`}</title>
  <path class="reach" d={path} />
  <path class="line" d={path} />
  <path class="mark" d={arrowHead(shown.points)} />
  {#if shown.junction}<circle class="mark" cx={shown.junction[0]} cy={shown.junction[1]} r={wire.width > 1 ? 3.8 : 2.8} />{/if}
  {#if wire.width > 1 && !route.junction}
    {const [x, y] = $derived(shown.points[0] as Point)}
    <text x={x + 6} y={y - 5}>{wire.width}</text>
  {/if}
</g>

<style>
  g { color: #56626f; outline: none; cursor: pointer; }
  g:hover, .attached { color: var(--accent); }
  .reach { fill: none; stroke: transparent; stroke-width: 9; pointer-events: stroke; }
  .line { fill: none; stroke: currentColor; stroke-width: 1.3; }
  .vector .line { stroke-width: 2.6; }
  .mark, text { fill: currentColor; font-size: 9.5px; }
  .selected { color: var(--accent); }
  .selected .reach { stroke: #2a72b838; stroke-width: 7; }
  g.faulty { color: var(--bad); }
  .faulty .line { stroke-dasharray: 5 3; stroke-width: 1.8; }
  .lifted { opacity: 0.2; }
</style>
