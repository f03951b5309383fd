// Makes pages with the debug build of simsoc, and opens them in headless Chromium.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { after } from "node:test";
import { pathToFileURL } from "node:url";

import { chromium } from "playwright-core";

const target = process.env.CARGO_TARGET_DIR ?? resolve(import.meta.dirname, "../../target");
export const SIMSOC = process.env.SIMSOC ?? join(target, "debug", "simsoc");

const folders = (process.env.PATH ?? "").split(delimiter);
const executablePath = ["chromium", "chromium-browser", "google-chrome"]
  .flatMap((name) => folders.map((folder) => join(folder, name)))
  .find((path) => existsSync(path));
assert(executablePath, "these tests need chromium on the PATH");
assert(existsSync(SIMSOC), `these tests need ${SIMSOC}: run \`cargo build\``);

export const browser = await chromium.launch({ executablePath });
export const folder = mkdtempSync(join(tmpdir(), "simsoc-"));
after(async () => {
  await browser.close();
  rmSync(folder, { recursive: true });
});

/**
 * Runs simsoc in the tests' folder, after writing `files` there.
 * @param {string | string[]} words
 * @param {{ files?: Record<string, string>, status?: number }} [options]
 */
export function simsoc(words, { files = {}, status = 0 } = {}) {
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  const args = typeof words === "string" ? words.split(" ") : words;
  const run = spawnSync(SIMSOC, args, { cwd: folder, encoding: "utf8", timeout: 120_000 });
  assert.equal(run.status, status, run.stderr);
}

/** @param {string} name */
export function readJson(name) {
  return JSON.parse(readFileSync(join(folder, name), "utf8"));
}

/**
 * Opens a page for `look`, and fails on any request, console error or dialog.
 * @param {string} name
 * @param {(page: import("playwright-core").Page) => Promise<void>} look
 * @param {"light" | "dark"} [colorScheme]
 */
export async function visit(name, look, colorScheme = "light") {
  const url = pathToFileURL(join(folder, name)).href;
  const viewport = { width: 1280, height: 900 };
  const page = await browser.newPage({ viewport, colorScheme, offline: true });
  /** @type {string[]} */
  const problems = [];
  page.on("request", (request) => request.url() !== url && problems.push(request.url()));
  page.on("console", (line) => line.type() !== "log" && problems.push(line.text()));
  page.on("pageerror", (error) => problems.push(String(error)));
  page.on("dialog", (dialog) => problems.push(`dialog: ${dialog.message()}`) && dialog.dismiss());
  await page.goto(url);
  assert.deepEqual(problems, []);
  await look(page);
  await page.close();
  assert.deepEqual(problems, []);
}

/**
 * Saves a chart, and gives the names of its elements and its texts as an XML parser finds them.
 * @param {import("playwright-core").Locator} figure
 */
export async function saved(figure) {
  const page = figure.page();
  const [download] = await Promise.all([
    page.waitForEvent("download"),
    figure.getByRole("button", { name: "SVG" }).click(),
  ]);
  assert.match(download.suggestedFilename(), /^[a-z0-9-]+\.svg$/);
  const file = readFileSync(await download.path(), "utf8");
  const found = await page.evaluate((text) => {
    const parsed = new DOMParser().parseFromString(text, "image/svg+xml");
    return {
      namespace: parsed.documentElement.namespaceURI,
      elements: [...parsed.querySelectorAll("*")].map((element) => element.localName),
      texts: [...parsed.querySelectorAll("text")].map((element) => element.textContent ?? ""),
    };
  }, file);
  assert.equal(found.namespace, "http://www.w3.org/2000/svg");
  assert(!found.elements.includes("parsererror") && !found.elements.includes("script"), file);
  return found;
}

/**
 * Checks that `text` is `value`, rounded to the digits that it has.
 * @param {string} text
 * @param {number} value
 * @param {string} what
 */
export function assertShows(text, value, what) {
  if (text === "<1%") return assert(value > 0 && value < 0.005, what);
  if (text === ">99%") return assert(value >= 0.995 && value < 1, what);
  const digits = text.replace(/[,%]/g, "");
  const exact = text.endsWith("%") ? 100 * value : value;
  const step = 10 ** -(digits.split(".")[1]?.length ?? 0);
  assert(
    digits !== "" && Math.abs(Number(digits) - exact) <= step / 2 + 1e-9,
    `${what}: ${text} is not ${value}`,
  );
}
