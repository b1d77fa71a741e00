<script lang="ts">
  import { track } from "../canvas/gestures.svelte";

  let { size = $bindable(), label, upright = false }: { size: number; label: string; upright?: boolean } = $props();

  const resize = (to: number) => (size = Math.max(to, upright ? 240 : 34));

  function onpointerdown(down: PointerEvent) {
    const start = size;
    down.preventDefault();
    track(down, (_, [dx, dy]) => resize(start - (upright ? dx : dy)));
  }

  function onkeydown({ key }: KeyboardEvent) {
    resize(size + ({ ArrowUp: 30, ArrowLeft: 30, ArrowDown: -30, ArrowRight: -30 }[key] ?? 0));
  }
</script>

<!-- svelte-ignore a11y_no_noninteractive_tabindex, a11y_no_noninteractive_element_interactions -->
<div
  role="separator"
  class={{ upright }}
  tabindex="0"
  aria-label={label}
  aria-orientation={upright ? "vertical" : "horizontal"}
  aria-valuenow={size}
  {onpointerdown}
  {onkeydown}
></div>

<style>
  div { position: absolute; z-index: 6; inset: -3px 0 auto; height: 5px; cursor: row-resize; touch-action: none; }
  .upright { inset: 0 auto 0 -3px; width: 5px; height: auto; cursor: col-resize; }
  div:hover { background: #2a72b855; }
</style>
