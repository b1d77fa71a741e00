/** Line plots on uPlot, for the editor and for reports. Nothing in this folder needs Svelte. */

import uPlot from "uplot";
import "uplot/dist/uPlot.min.css";
import "./plot.css";
import { axes } from "./axes";
import { onDrag } from "./dragging";
import { aligned, series } from "./lines";
import { drawBehind, drawMarks } from "./marks";
import { readings } from "./readings";
import type { Line, Panel, Range } from "./series";
import { isMark, padded, xExtent, yExtent } from "./series";

let links = 0;

/** Plots that share a link zoom together and share a cursor. */
export class Link {
  readonly key = `link-${links++}`;
  readonly plots = new Set<Plot>();
  zoom: Range | null = null;

  constructor(private readonly onZoom: (range: Range | null) => void = () => {}) {}

  zoomTo(range: Range | null): void {
    this.zoom = range;
    for (const plot of this.plots) {
      if (!range) plot.yZoom = null;
      plot.rescale();
    }
    this.onZoom(range);
  }

  range(): Range {
    if (this.zoom) return this.zoom;
    const panels = [...this.plots].map((plot) => plot.panel);
    const lines = panels.flatMap((panel) => panel.lines);
    const log = panels.some((panel) => panel.logX);
    const [from, to] = xExtent(lines, log);
    const dotted = lines.some((line) => isMark(line) || line.style === "line+points");
    if (dotted || log) return padded([from, to], 0.03, log);
    if (from < to) return [from, to];
    return Number.isFinite(from) ? [from, from + 1] : [0, 1];
  }
}

/** A legend and axes that fill `host`. Drag to zoom, with Shift to pan; double-click to go back. */
export class Plot {
  /** The range of y that was asked for, or "all" for that of the data despite any `limits`. */
  yZoom: Range | "all" | null = null;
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
      onDrag(this.chart, (x, y) => this.zoomTo(x, y));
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

  /** Zoom out to every sample, even those beyond the panel's `limits`. */
  showAll(): void {
    this.link.zoomTo(null);
    this.yZoom = "all";
    this.rescale();
  }

  /** The lines that have not been hidden. */
  visible(lines: Line[] = []): Line[] {
    return lines.filter((line) => !this.hidden.has(line.name));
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

  private options(): uPlot.Options {
    const { lines, log, logX } = this.panel;
    const zoomOut = () => {
      this.link.zoomTo(null);
      return null;
    };
    const behind = (chart: uPlot) => {
      const { lines, faint } = this.panel;
      drawBehind(chart, this.visible(lines), this.visible(faint), this.link.range());
    };
    return {
      ...this.size(),
      padding: [8, 18, 0, 0],
      legend: { show: false },
      scales: {
        x: { time: false, distr: logX ? 3 : 1, range: () => this.link.range() },
        y: { distr: log ? 3 : 1, range: () => this.yRange() },
      },
      axes: axes(this.panel),
      series: [{}, ...lines.map((line) => series(line, !this.hidden.has(line.name)))],
      cursor: {
        y: false,
        points: { show: false },
        sync: {
          key: this.link.key,
          filters: { pub: (type) => type === "mousemove" || type === "mouseleave" },
        },
        bind: { dblclick: () => zoomOut, mousedown: () => null },
      },
      hooks: {
        drawAxes: [behind],
        draw: [(chart) => this.finish(chart)],
        setCursor: [(chart) => this.read(chart)],
      },
    };
  }

  private yRange(): Range {
    const { lines, faint = [], limits, log = false, levels } = this.panel;
    if (levels?.length) return [-0.5, levels.length - 0.5];
    if (Array.isArray(this.yZoom)) return this.yZoom;
    if (limits && !this.link.zoom && !this.yZoom) return limits;
    const [least, most] = yExtent(this.visible([...lines, ...faint]), this.link.range(), log);
    if (lines.some((line) => line.style === "bars")) return [0, Math.max(most, 1) * 1.06];
    return padded([least, most], 0.06, log);
  }

  private zoomTo(x: Range | null, y: Range | null): void {
    if (y) this.yZoom = y;
    if (x) this.link.zoomTo(x);
    else this.rescale();
  }

  private finish(chart: uPlot): void {
    drawMarks(chart, this.visible(this.panel.lines).filter(isMark));
    for (const [axis, { min, max }] of Object.entries(chart.scales)) {
      this.area.dataset[axis] = `${min} ${max}`;
    }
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
    // Boxes are named on their axis.
    this.legend.replaceChildren(...(lines[0]?.style === "box" ? [] : entries));
  }

  /** The values under the cursor go in a box over the plot, so that the legend never reflows. */
  private read(chart: uPlot): void {
    const left = chart.cursor.left ?? -1;
    const rows = left < 0 ? [] : readings(chart, this.visible(this.panel.lines), this.panel.levels);
    this.readout.hidden = !rows.length;
    this.readout.replaceChildren(
      ...rows.map(({ text, colour = "" }) => {
        const row = element("div", "");
        row.style.color = colour;
        row.textContent = text;
        return row;
      }),
    );
    const onLeft = left > chart.over.offsetWidth / 2;
    this.readout.style.left = onLeft ? `${chart.over.offsetLeft + 6}px` : "";
    this.readout.style.right = onLeft ? "auto" : "";
  }
}

export function element<Tag extends keyof HTMLElementTagNameMap>(tag: Tag, className: string) {
  return Object.assign(document.createElement(tag), { className });
}
