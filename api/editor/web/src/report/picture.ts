/** Saves a plot as it is shown, with its title and legend, as a PNG file. */

import { FONT } from "../plot/axes";
import type { Plot } from "../plot/plot";
import { element } from "../plot/plot";

const [MARGIN, ROW, SWATCH] = [12, 18, 14];

export function savePicture(plot: Plot, host: HTMLElement, title: string): void {
  const axes = host.querySelector("canvas");
  const picture = element("canvas", "");
  const ctx = picture.getContext("2d");
  if (!axes || !ctx) return;
  const { clientWidth: width, clientHeight: height } = axes;
  const { label = "", gutter = MARGIN, lines } = plot.panel;

  ctx.font = FONT;
  let [x, y] = [gutter, title ? 2 * ROW : ROW];
  const named = plot.visible(lines).filter((line) => line.style !== "box");
  const entries = named.map(({ name, colour, band }) => {
    const text = band ? `${name} (${band.name})` : name;
    const room = SWATCH + ctx.measureText(text).width + 18;
    if (x > gutter && x + room > width) [x, y] = [gutter, y + ROW];
    x += room;
    return { text, colour, left: x - room, baseline: y };
  });

  // Only the lowest of stacked plots has the label of x.
  const xLabel = plot.panel.xLabel ? "" : (host.dataset.xLabel ?? "");
  const [scale, bottom] = [axes.width / width, y + 4 + height + (xLabel ? ROW : 0)];
  [picture.width, picture.height] = [axes.width, scale * (bottom + MARGIN / 2)];
  ctx.scale(scale, scale);
  ctx.fillStyle = "#fff";
  ctx.fillRect(0, 0, width, bottom + MARGIN);
  ctx.drawImage(axes, 0, y + 4, width, height);
  ctx.font = FONT;
  for (const { text, colour, left, baseline } of entries) {
    ctx.fillStyle = colour;
    ctx.fillRect(left, baseline - 5, SWATCH, 3);
    ctx.fillStyle = "#1f2933";
    ctx.fillText(text, left + SWATCH + 4, baseline);
  }
  ctx.fillStyle = "#5f6c7b";
  ctx.fillText(xLabel, (gutter + width - ctx.measureText(xLabel).width) / 2, bottom - 6);
  ctx.fillStyle = "#1f2933";
  ctx.font = "bold 13px system-ui, sans-serif";
  ctx.fillText(title, gutter, ROW);
  const download = `${title || label || "plot"}.png`;
  Object.assign(element("a", ""), { download, href: picture.toDataURL() }).click();
}
