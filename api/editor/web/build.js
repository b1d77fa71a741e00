// Writes the committed bundles. `.ci/run` builds them again and compares.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { build } from "esbuild";
import svelte from "esbuild-svelte";

/** Each entry gives OUT.js, OUT.css and OUT.licenses.txt. Paths start from this folder. */
const BUNDLES = [
  { entry: "src/main.ts", out: "../static/editor" },
  { entry: "src/report/main.ts", out: "../../../diagrams/report/static/report" },
];

function notices(inputs) {
  const folders = inputs.map((file) => file.match(/.*node_modules\/(@[^/]+\/)?[^/]+/)?.[0]);
  return [...new Set(folders.filter(Boolean))].sort().map((folder) => {
    const { name, version, license } = JSON.parse(readFileSync(`${folder}/package.json`, "utf8"));
    const file = readdirSync(folder).find((each) => /^licen[cs]e/i.test(each));
    if (!file) throw new Error(`${name} has no licence file to ship with it`);
    const text = readFileSync(`${folder}/${file}`, "utf8").replaceAll("\r", "").trim();
    return `${name} ${version} (${license})\n\n${text}\n`;
  });
}

for (const { entry, out } of BUNDLES) {
  const { metafile } = await build({
    entryPoints: [entry],
    outfile: `${out}.js`,
    bundle: true,
    minify: true,
    metafile: true,
    format: "iife",
    target: "es2022",
    legalComments: "none",
    conditions: ["svelte", "browser", "production"],
    plugins: [svelte({ compilerOptions: { css: "external", runes: true } })],
    logLevel: "warning",
  });
  const used = Object.values(metafile.outputs).flatMap(({ inputs }) =>
    Object.keys(inputs).filter((file) => inputs[file].bytesInOutput > 0),
  );
  writeFileSync(`${out}.licenses.txt`, notices(used).join(`\n${"-".repeat(80)}\n\n`));
}
