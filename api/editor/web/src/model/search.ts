import type { BlockType } from "./types";

/** What a Simulink user, or a battery engineer, may call a block. */
const ALSO_KNOWN_AS: Record<string, string> = {
  battery: "cell",
  compare: "relational operator",
  delay: "unit delay memory",
  expression: "fcn formula function",
  input: "inport in1",
  output: "outport out1",
  scope: "plot",
  state_machine: "stateflow chart",
  sum: "add subtract",
};

/** The types that match every word, the best match first. */
export function search(types: BlockType[], query: string): BlockType[] {
  const words = query
    .toLowerCase()
    .split(/[\s_]+/)
    .filter(Boolean);
  const typed = words.join("_");
  const rank = ({ name, role, summary }: BlockType) => {
    const has = (text: string) => words.every((word) => text.toLowerCase().includes(word));
    const names = `${name} ${Object.hasOwn(ALSO_KNOWN_AS, name) ? ALSO_KNOWN_AS[name] : ""}`;
    const tests = [
      name === typed,
      name.startsWith(typed),
      has(names),
      has(`${names} ${role} ${summary}`),
    ];
    return tests.indexOf(true);
  };
  return types.filter((type) => rank(type) >= 0).sort((a, b) => rank(a) - rank(b));
}
