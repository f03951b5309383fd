// Bundles each page's script and style into the crate that embeds them, so that cargo needs no
// Node. With --check it writes nothing, and fails if what is committed differs.

import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";

import { build } from "esbuild";

const BUNDLES = [
  { source: "report/main.ts", target: "../crates/report/assets/report.js" },
  { source: "report/style/index.css", target: "../crates/report/assets/report.css" },
  { source: "ui/main.tsx", target: "../crates/workbench/assets/workbench.js" },
  { source: "ui/transport/worker.ts", target: "../crates/wasm/assets/worker.js" },
  { source: "ui/style/index.css", target: "../crates/workbench/assets/workbench.css" },
];

const root = import.meta.dirname;

/**
 * The licences of the packages whose code is in a bundle, each text once.
 * @param {string[]} inputs
 */
function notices(inputs) {
  const folders = inputs.flatMap(
    (path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? [],
  );
  /** @type {Map<string, string[]>} */
  const users = new Map();
  for (const folder of [...new Set(folders)].sort()) {
    const file = readdirSync(join(root, folder))
      .sort()
      .find((name) => /^licen[cs]e/i.test(name));
    if (!file) throw new Error(`${folder} has no licence file`);
    const text = readFileSync(join(root, folder, file), "utf8")
      .replaceAll("\r", "")
      .trim();
    users.set(text, [...(users.get(text) ?? []), folder.replace(/.*node_modules\//, "")]);
  }
  return [...users].map(([text, names]) => `/*! ${names.join(", ")}\n\n${text}\n*/\n`).join("");
}

for (const { source, target } of BUNDLES) {
  const { outputFiles, metafile } = await build({
    absWorkingDir: root,
    entryPoints: [source],
    bundle: true,
    minify: true,
    legalComments: "none",
    target: "es2022",
    metafile: true,
    write: false,
  });
  const parts = Object.values(metafile.outputs).flatMap((output) => Object.entries(output.inputs));
  const used = parts.filter(([, part]) => part.bytesInOutput > 0).map(([path]) => path);
  // The Markdown lexer's patterns have what would open a comment in a page.
  const code = outputFiles.map((file) => file.text.replaceAll("<!--", "\\x3c!--")).join("");
  const text = `/* Built from web/${source} by \`npm run build\`. */\n${code}${notices(used)}`;
  if (/<\/(script|style)|<!--/i.test(text)) throw new Error(`${source} cannot be put in a page`);

  const path = join(root, target);
  if (!process.argv.includes("--check")) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
  } else if (!existsSync(path) || readFileSync(path, "utf8") !== text) {
    console.error(`${target} differs from its source: run \`npm run build\` and commit it`);
    process.exitCode = 1;
  }
}
