/** Undoes `pack` of `diagrams/report/packing.py`. */

import type { Values } from "../plot/series";

export async function unpack([size, base64]: [4 | 8, string]): Promise<Values> {
  const deflated = Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
  const stream = new Blob([deflated]).stream().pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const count = planes.length / size;
  const bytes = new Uint8Array(planes.length);
  for (let plane = 0; plane < size; plane++) {
    let sum = 0;
    for (let i = 0; i < count; i++) {
      sum = (sum + (planes[plane * count + i] as number)) & 255;
      bytes[i * size + plane] = sum;
    }
  }
  return size === 4 ? new Float32Array(bytes.buffer) : new Float64Array(bytes.buffer);
}
