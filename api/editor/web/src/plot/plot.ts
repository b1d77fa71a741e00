/** Line plots on uPlot, for the editor and for reports. Nothing in this folder needs Svelte. */

import uPlot from "uplot";
import "uplot/dist/uPlot.min.css";
import "./plot.css";
import type { Line, Panel, Range, Values } from "./series";
import { formatNumber, indexAt, inView, xExtent, yExtent } from "./series";

const FONT = "11px system-ui, sans-serif";
const AXIS: uPlot.Axis = {
  stroke: "#5f6c7b",
  font: FONT,
  labelFont: FONT,
  labelSize: 16,
  gap: 3,
  grid: { stroke: "#edf0f3", width: 1 },
  ticks: { show: false },
  values: ticks(),
};

let links = 0;

/** Plots that share a link zoom together and share a cursor. */
export class Link {
  readonly key = `link-${links++}`;
  readonly plots = new Set<Plot>();
  zoom: Range | null = null;

  constructor(private readonly onZoom: (range: Range | null) => void = () => {}) {}

  zoomTo(range: Range | null): void {
    this.zoom = range;
    for (const plot of this.plots) plot.rescale();
    this.onZoom(range);
  }

  range(): Range {
    const [from, to] = this.zoom ?? xExtent([...this.plots].flatMap((plot) => plot.panel.lines));
    if (from < to) return [from, to];
    return Number.isFinite(from) ? [from, from + 1] : [0, 1];
  }
}

/** A legend and axes that fill `host`. Drag to zoom, double-click to see all. */
export class Plot {
  private chart: uPlot | undefined;
  private form = "";
  private readonly legend = element("div", "plot-legend");
  private readonly area = element("div", "plot-area");
  private readonly hidden = new Set<string>();
  private readonly readout = element("div", "plot-readout");
  private readonly resizing = new ResizeObserver(() => this.chart?.setSize(this.size()));

  constructor(
    private readonly host: HTMLElement,
    public panel: Panel,
    private readonly link = new Link(),
  ) {
    host.classList.add("plot");
    host.append(this.legend, this.area);
    this.area.role = "img";
    this.area.append(this.readout);
    this.readout.hidden = true;
    link.plots.add(this);
    this.update(panel);
    this.resizing.observe(this.area);
  }

  /** Show other data. The axes are built again only if the lines' names or styles differ. */
  update(panel: Panel): void {
    this.panel = panel;
    const looks = panel.lines.map((line) => [line.name, line.colour, line.style, line.band?.name]);
    const form = JSON.stringify([looks, { ...panel, lines: 0, faint: 0, limits: 0 }]);
    if (this.chart && form === this.form) {
      this.chart.setData(aligned(panel.lines));
    } else {
      this.form = form;
      this.chart?.destroy();
      this.fillLegend();
      this.chart = new uPlot(this.options(), aligned(panel.lines), this.area);
    }
    const [from, to] = this.link.range();
    for (const plot of this.link.plots) {
      const scale = plot.chart?.scales.x;
      if (plot !== this && (scale?.min !== from || scale.max !== to)) plot.rescale();
    }
  }

  rescale(): void {
    this.chart?.setData(this.chart.data);
  }

  destroy(): void {
    this.resizing.disconnect();
    this.link.plots.delete(this);
    this.chart?.destroy();
    this.host.replaceChildren();
  }

  private size() {
    return { width: this.area.clientWidth || 300, height: this.area.clientHeight || 150 };
  }

  private visible(lines: Line[] = []): Line[] {
    return lines.filter((line) => !this.hidden.has(line.name));
  }

  private options(): uPlot.Options {
    const { lines, label, xLabel, xUnit, log, logX, levels = [] } = this.panel;
    const named = levels.length ? { splits: [...levels.keys()], values: () => levels } : {};
    const zoomOut = () => {
      this.link.zoomTo(null);
      return null;
    };
    return {
      ...this.size(),
      padding: [8, 14, 0, 0],
      legend: { show: false },
      scales: {
        x: { time: false, distr: logX ? 3 : 1, range: () => this.link.range() },
        y: { distr: log ? 3 : 1, range: () => this.yRange() },
      },
      axes: [
        {
          ...AXIS,
          size: 22,
          space: 64,
          values: ticks(xUnit),
          ...(xLabel ? { label: xLabel } : {}),
        },
        { ...AXIS, size: labelRoom, space: 28, ...(label ? { label } : {}), ...named },
      ],
      series: [{}, ...lines.map((line) => series(line, !this.hidden.has(line.name)))],
      cursor: {
        y: false,
        points: { show: false },
        drag: { x: true, y: false, setScale: false, dist: 4 },
        sync: {
          key: this.link.key,
          filters: { pub: (type) => type === "mousemove" || type === "mouseleave" },
        },
        bind: { dblclick: () => zoomOut },
      },
      hooks: {
        drawAxes: [(chart) => this.drawBehind(chart)],
        setCursor: [(chart) => this.read(chart)],
        setSelect: [(chart) => this.zoomIn(chart)],
      },
    };
  }

  private yRange(): Range {
    const { lines, faint = [], limits, log = false, levels } = this.panel;
    if (levels?.length) return [-0.4, levels.length - 0.6];
    if (limits && !this.link.zoom) return limits;
    const [least, most] = yExtent(this.visible([...lines, ...faint]), this.link.range(), log);
    if (least > most) return log ? [1, 10] : [0, 1];
    if (log) return [least / 1.3, most * 1.3];
    // uPlot cannot place ticks on a range that is only round-off.
    const flat = most - least <= 1e-9 * Math.abs(most);
    const margin = flat ? Math.abs(most) * 0.05 || 1 : (most - least) * 0.06;
    return [least - margin, most + margin];
  }

  private zoomIn(chart: uPlot): void {
    const { left, width } = chart.select;
    if (width < 4) return;
    const [from, to] = [chart.posToVal(left, "x"), chart.posToVal(left + width, "x")];
    chart.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
    if (to - from > 1e-9 * Math.abs(to)) this.link.zoomTo([from, to]);
  }

  private drawBehind(chart: uPlot): void {
    const { ctx, bbox } = chart;
    const range = this.link.range();
    ctx.save();
    ctx.beginPath();
    ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
    ctx.clip();
    for (const { band, colour } of this.visible(this.panel.lines)) {
      if (!band) continue;
      const path = new Path2D();
      const lower = pixels(chart, band.x, band.low, range).reverse();
      for (const point of [...pixels(chart, band.x, band.high, range), ...lower]) {
        if (point) path.lineTo(...point);
      }
      ctx.fillStyle = `${colour}2e`;
      ctx.fill(path);
    }
    ctx.lineWidth = uPlot.pxRatio;
    for (const { x, y, colour } of this.visible(this.panel.faint)) {
      const path = new Path2D();
      let joined = false;
      for (const point of pixels(chart, x, y, range)) {
        if (point) path[joined ? "lineTo" : "moveTo"](...point);
        joined = point !== null;
      }
      ctx.strokeStyle = `${colour}4d`;
      ctx.stroke(path);
    }
    ctx.restore();
  }

  private fillLegend(): void {
    const { lines, label } = this.panel;
    this.area.ariaLabel = `${label || "Plot"}: ${lines.map((line) => line.name).join(", ")}`;
    const entries = lines.map((line, index) => {
      const entry = element("button", "plot-entry");
      const swatch = element("span", "plot-swatch");
      swatch.dataset.style = line.style;
      swatch.style.color = line.colour;
      // After the first of a vector's elements, the index is enough.
      const [, vector, place] = line.name.match(/^(.*\[)(\d+)\]$/) ?? [];
      const name = vector && lines[index - 1]?.name.startsWith(vector) ? place : line.name;
      entry.append(swatch, line.band ? `${name} (${line.band.name})` : `${name}`);
      entry.ariaLabel = line.name;
      entry.ariaPressed = String(!this.hidden.has(line.name));
      entry.onclick = () => {
        const show = this.hidden.delete(line.name);
        if (!show) this.hidden.add(line.name);
        entry.ariaPressed = String(show);
        this.chart?.setSeries(index + 1, { show });
        this.rescale();
      };
      return entry;
    });
    this.legend.replaceChildren(...entries);
  }

  /** The values under the cursor go in a box over the plot, so that the legend never reflows. */
  private read(chart: uPlot): void {
    const left = chart.cursor.left ?? -1;
    this.readout.hidden = left < 0;
    if (left < 0) return;
    const at = chart.posToVal(left, "x");
    const rows = this.visible(this.panel.lines).map(({ name, x, y, colour }) => {
      const row = element("div", "");
      row.style.color = colour;
      const value = y[indexAt(x, at)];
      row.textContent = `${name}  ${this.panel.levels?.[value ?? -1] ?? formatNumber(value)}`;
      return row;
    });
    this.readout.replaceChildren(`at ${formatNumber(at)}`, ...rows);
    this.readout.classList.toggle("left", left > chart.over.clientWidth / 2);
  }
}

function element<Tag extends keyof HTMLElementTagNameMap>(tag: Tag, className: string) {
  return Object.assign(document.createElement(tag), { className });
}

function ticks(unit = ""): uPlot.Axis.DynamicValues {
  return (_, splits) =>
    splits.map((at) => (at == null ? "" : `${formatNumber(at, 9)} ${unit}`.trim()));
}

function labelRoom(_: uPlot, labels: string[] | null): number {
  return Math.max(40, 10 + 6.6 * Math.max(0, ...(labels ?? []).map((label) => label.length)));
}

function series({ style, colour, x }: Line, show: boolean): uPlot.Series {
  const marked = style === "points" || style === "line+points";
  const size = marked && x.length < 200 ? 6 : 3;
  return {
    show,
    stroke: colour,
    width: style === "points" ? 0 : x.length > 2000 ? 1 : 1.4,
    points: { show: marked, fill: colour, size, width: 0, ...(marked ? {} : { filter: isolated }) },
    ...(style === "dashed" ? { dash: [6, 4] } : {}),
    ...(style === "steps" && uPlot.paths.stepped
      ? { paths: uPlot.paths.stepped({ align: 1 }) }
      : {}),
  };
}

/** The samples with a gap on each side, which a line would not show. */
function isolated(chart: uPlot, index: number): number[] | null {
  const y = chart.data[index] ?? [];
  if (!Array.isArray(y)) return y.length === 1 ? [0] : null;
  const present = [...y.keys()].filter((i) => y[i] !== undefined);
  const isGap = (n: number) => y[present[n] ?? -1] == null;
  return present.filter((_, n) => !isGap(n) && isGap(n - 1) && isGap(n + 1));
}

/** uPlot wants one x for all lines, and null for a gap. */
function aligned(lines: Line[]): uPlot.AlignedData {
  const gapped = (y: Values) =>
    y.every(Number.isFinite)
      ? y
      : Array.from(y, (value) => (Number.isFinite(value) ? value : null));
  const x = lines[0]?.x ?? [];
  if (lines.every((line) => line.x === x)) return [x, ...lines.map((line) => gapped(line.y))];
  return uPlot.join(lines.map((line) => [line.x, gapped(line.y)]));
}

/** Canvas points, null at a gap. Each column of pixels keeps only its extremes. */
function pixels(chart: uPlot, x: Values, y: Values, range: Range): (Range | null)[] {
  const points: (Range | null)[] = [];
  const [first, last] = inView(x, range);
  let [column, low, high] = [NaN, 0, 0];
  const flush = () => {
    if (Number.isNaN(column)) return;
    for (const i of low === high ? [low] : [Math.min(low, high), Math.max(low, high)]) {
      points.push([column, chart.valToPos(y[i] as number, "y", true)]);
    }
  };
  for (let i = first; i <= last; i++) {
    const value = y[i] as number;
    const here = Number.isFinite(value)
      ? Math.round(chart.valToPos(x[i] as number, "x", true))
      : NaN;
    if (here !== column) {
      flush();
      if (Number.isNaN(here)) points.push(null);
      [column, low, high] = [here, i, i];
    } else if (value < (y[low] as number)) low = i;
    else if (value > (y[high] as number)) high = i;
  }
  flush();
  return points;
}
