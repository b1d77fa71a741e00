/** The script of a report. `diagrams/report/interactive.py` writes what it reads. */

import { labelRoom } from "../plot/axes";
import { element, Link, Plot } from "../plot/plot";
import type { Band, Line, Panel, Values } from "../plot/series";
import { unpack } from "./arrays";
import { savePicture } from "./picture";
import { sortBy } from "./tables";
import "./page.css";

/** Each array is given by its place in the page's list of them. */
type Packed<T> = { [Key in keyof T]: T[Key] extends Values ? number : T[Key] };
type PackedLine = Packed<Omit<Line, "band">> & { band: Packed<Band> | null };
type PackedPlot = Omit<Panel, "lines"> & {
  lines: PackedLine[];
  link: string | null;
  xDivisor: number;
};

const GUTTER = 68;

function unpacked({ x, y, band, ...line }: PackedLine, arrays: Values[], xDivisor: number): Line {
  const at = (index: number) => arrays[index] as Values;
  const along = (index: number) => Float64Array.from(at(index), (value) => value / xDivisor);
  return {
    ...line,
    x: along(x),
    y: at(y),
    band: band ? { ...band, x: along(band.x), low: at(band.low), high: at(band.high) } : undefined,
  };
}

function addTools(host: HTMLElement, plot: Plot): void {
  const title = host.closest("figure")?.querySelector("h3")?.textContent ?? "";
  const actions = {
    "Show all": () => plot.showAll(),
    "Save PNG": () => savePicture(plot, host, title),
  };
  const tools = element("div", "plot-tools");
  for (const [textContent, onclick] of Object.entries(actions)) {
    tools.append(Object.assign(element("button", ""), { textContent, onclick }));
  }
  host.append(tools);
}

async function drawPlots(): Promise<void> {
  const data = JSON.parse(document.getElementById("data")?.textContent ?? "");
  const plots: PackedPlot[] = data.plots;
  const arrays = await Promise.all(data.arrays.map(unpack));
  const links = new Map(plots.map(({ link }) => [link, link === null ? undefined : new Link()]));
  for (const [index, { link, lines, xDivisor, ...rest }] of plots.entries()) {
    const host = document.getElementById(`plot-${index}`) as HTMLElement;
    const stacked = link === null ? [rest] : plots.filter((plot) => plot.link === link);
    const gutter = Math.max(GUTTER, labelRoom(stacked.flatMap((plot) => plot.levels ?? [])));
    const panel = { ...rest, gutter, lines: lines.map((line) => unpacked(line, arrays, xDivisor)) };
    host.style.setProperty("--gutter", `${gutter}px`);
    try {
      addTools(host, new Plot(host, panel, links.get(link)));
    } catch (error) {
      console.error(error); // one plot's fault must not cost the rest
    }
  }
}

for (const heading of document.querySelectorAll<HTMLTableCellElement>(".sortable thead th")) {
  heading.onclick = () => sortBy(heading);
}
for (const drawing of document.querySelectorAll<HTMLElement>(".drawing")) {
  drawing.onclick = () => drawing.classList.toggle("full");
}
drawPlots().then(() => {
  document.body.dataset.ready = "true";
});
