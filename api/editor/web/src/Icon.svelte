<script lang="ts" module>
  const PATHS = {
    undo: "M5.5 3 2.5 6l3 3M2.5 6h7a3.5 3.5 0 0 1 0 7H7",
    redo: "M10.5 3l3 3-3 3M13.5 6h-7a3.5 3.5 0 0 0 0 7H9",
    palette: "M2 3h12v10H2zM6 3v10",
    group: "M2 5V2h3M11 2h3v3M14 11v3h-3M5 14H2v-3M5.5 5.5h5v5h-5z",
    tidy: "M1.5 6h4v4h-4zM10.5 2h4v4h-4zM10.5 10h4v4h-4zM5.5 8H8M10.5 4H8v8h2.5",
    trash: "M2.5 4h11M6 4V2h4v2M4 4l.7 10h6.6L12 4",
    copy: "M5.5 5.5h8v8h-8zM2.5 10.5v-8h8",
    plus: "M8 3v10M3 8h10",
    minus: "M3 8h10",
    fit: "M2 6V2h4M10 2h4v4M14 10v4h-4M6 14H2v-4",
    enlarge: "M9.5 2.5h4v4M13.5 2.5 9 7M6.5 13.5h-4v-4M2.5 13.5 7 9",
    close: "M4 4l8 8M12 4l-8 8",
    pin: "M5 2h6M6 2v4L4 9.5h8L10 6V2M8 9.5V14",
    signal: "M1.5 8H4l2-5 4 10 2-5h2.5",
  };
</script>

<script lang="ts">
  interface Props {
    name: keyof typeof PATHS;
    label: string;
    keys?: string;
    disabled?: boolean;
    pressed?: boolean;
    onclick: () => void;
  }
  const { name, label, keys, disabled, pressed, onclick }: Props = $props();
</script>

<button type="button" aria-label={label} aria-pressed={pressed} title={keys ? `${label} (${keys})` : label} {disabled} {onclick}>
  <svg viewBox="0 0 16 16" aria-hidden="true"><path d={PATHS[name]} /></svg>
</button>

<style>
  button {
    display: grid; flex: none; place-items: center; width: var(--icon, 28px); height: var(--icon, 28px);
    padding: 0; border: 0; border-radius: 6px; background: none; color: #46525f;
  }
  button:hover:enabled { background: var(--wash); }
  button[aria-pressed="true"] { color: var(--accent); }
  button:disabled { opacity: 0.3; }
  svg {
    width: 57%; fill: none; stroke: currentColor; stroke-width: 1.4; stroke-linecap: round;
    stroke-linejoin: round;
  }
</style>
