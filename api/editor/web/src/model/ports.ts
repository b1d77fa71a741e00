/** Which ports may be joined, and how the ends of a new wire are written. */

import type { Box, Port } from "./types";

/** The input of a scope that takes its name from the wire that reaches it. */
export const NEW_PORT = "+";

export interface End {
  box: Box;
  port: Port;
}

const spelt = (unit: string) => unit || "no unit";

/** Why an output cannot feed an input, or "" if it can. */
export function misfit(output: Port, input: Port): string {
  if (input.wired) return "It already has a wire.";
  if (output.unit !== null && input.unit !== null && output.unit !== input.unit) {
    return `It takes ${spelt(input.unit)}, and this signal has ${spelt(output.unit)}.`;
  }
  const width = output.widths?.[0];
  if (width && input.widths && !input.widths.includes(width)) {
    return `It takes width ${input.widths.join(" or ")}, and this signal has width ${width}.`;
  }
  return "";
}

/** The port of a box that best suits a wire from the other side, if any fits. */
export function bestPort(box: Box, other: Port, wantsInput: boolean): Port | undefined {
  const fitting = wantsInput
    ? box.inputs.filter((port) => !misfit(other, port) && !/^(enable|reset)$/.test(port.name))
    : box.outputs.filter((port) => !misfit(port, { ...other, wired: false }));
  const score = (port: Port) =>
    4 * +(port.name === other.name) + 2 * +(!!port.unit && port.unit === other.unit) + +port.shown;
  return fitting.toSorted((a, b) => score(b) - score(a))[0];
}

export function sourceName({ box, port }: End): string {
  const implied = !port.name || (port.name === "out" && box.outputs.length === 1);
  return implied ? box.name : `${box.name}.${port.name}`;
}

export function targetName({ box, port }: End, source: End): string {
  if (port.name === NEW_PORT) {
    const plain = /^(out)?$/.test(source.port.name);
    const first = plain ? source.box.name : source.port.name.replaceAll(".", "_");
    const taken = new Set(box.inputs.map((each) => each.name));
    let name = taken.has(first) ? source.box.name : first;
    for (let number = 2; taken.has(name); number++) name = `${first}${number}`;
    return `${box.name}.${name}`;
  }
  const required = box.inputs.filter((each) => each.required);
  const implied = port.name === "signal" && required.length === 1 && required[0]?.name === "signal";
  return !port.name || implied ? box.name : `${box.name}.${port.name}`;
}
