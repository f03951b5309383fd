// Opens the workbench, from `simsoc ui` or from dist/simsoc.html, and works it as a user would.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { createInterface } from "node:readline";
import { test } from "node:test";
import { pathToFileURL } from "node:url";

import { browser, folder, SIMSOC } from "../support.js";

/** @typedef {import("playwright-core").Page} Page */
/**
 * `link` is the address's fragment. `files` are written to the tests' folder, and `open` names
 * those of them that the user opens.
 * @typedef {{ link?: string, files?: Record<string, string>, open?: string[] }} Setting
 */

export const repository = (/** @type {string} */ path) =>
  join(import.meta.dirname, "../../..", path);
export const STANDALONE = repository("dist/simsoc.html");

export const TUTORIAL = readFileSync(repository("docs/tutorial.md"), "utf8");
export const RACE = /```asm\n([^`]*)/.exec(TUTORIAL)?.[1] ?? "";

/**
 * Opens `url` in a fresh profile, and fails on any error, or any request to another place.
 * @param {string} url
 * @param {(page: Page) => Promise<void>} use
 */
export async function visitWorkbench(url, use) {
  const context = await browser.newContext({
    viewport: { width: 1366, height: 768 },
    offline: url.startsWith("file:"),
    reducedMotion: "reduce",
  });
  try {
    const page = await context.newPage();
    page.setDefaultTimeout(60_000);
    /** @type {string[]} */
    const problems = [];
    const own = ["blob:", url.startsWith("file:") ? url.replace(/#.*/, "") : new URL(url).origin];
    page.on(
      "request",
      (request) =>
        own.some((start) => request.url().startsWith(start)) || problems.push(request.url()),
    );
    page.on("pageerror", (error) => problems.push(String(error)));
    page.on("console", (line) => /status of 4/.test(line.text()) || problems.push(line.text()));
    await page.goto(url);
    await settled(page);
    await use(page);
    assert.deepEqual(problems, []);
  } finally {
    await context.close();
  }
}

/**
 * @param {string} url
 * @param {Setting} setting
 * @param {(page: Page) => Promise<void>} use
 */
function visitWith(url, { link, open }, use) {
  return visitWorkbench(link ? `${url}#${link}` : url, async (page) => {
    if (open) await openFiles(page, open);
    await use(page);
  });
}

/** @param {Record<string, string>} files */
export function write(files = {}) {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
}

/**
 * @param {string} words
 * @param {Setting} setting
 * @param {(page: Page) => Promise<void>} use
 */
export async function served(words, setting, use) {
  write(setting.files);
  const args = `ui --no-open --port 0 ${words}`.trim().split(" ");
  const server = spawn(SIMSOC, args, { cwd: folder, stdio: ["ignore", "pipe", "ignore"] });
  try {
    const lines = createInterface(server.stdout);
    const [url] = await Promise.race([once(lines, "line"), once(lines, "close")]);
    assert(url, `simsoc ${args.join(" ")} did not start`);
    await visitWith(url, setting, use);
  } finally {
    server.kill();
  }
}

/**
 * @param {Setting} setting
 * @param {(page: Page) => Promise<void>} use
 */
export function standalone(setting, use) {
  assert(existsSync(STANDALONE), `these tests need ${STANDALONE}: run \`cargo xtask web\``);
  write(setting.files);
  return visitWith(pathToFileURL(STANDALONE).href, setting, use);
}

/**
 * @param {string} name
 * @param {Setting} setting
 * @param {(page: Page) => Promise<void>} use
 */
export function inBothForms(name, setting, use) {
  test(`${name} (simsoc ui)`, () => served("", setting, use));
  test(`${name} (simsoc.html)`, () => standalone(setting, use));
}

/**
 * @param {Page} page
 * @param {string[]} names
 */
export async function openFiles(page, names) {
  await page.locator("#open").setInputFiles(names.map((name) => join(folder, name)));
  await settled(page);
}

/** @param {Page} page */
export async function settled(page) {
  await page.locator("main[aria-busy=false]").waitFor();
}

/**
 * @param {Page} page
 * @param {string} name
 */
export async function click(page, name, times = 1) {
  for (let time = 0; time < times; time++) {
    await page.getByRole("button", { name, exact: true }).click();
    await settled(page);
  }
}

/**
 * @param {Page} page
 * @param {string} menu
 * @param {string} value
 */
export async function select(page, menu, value) {
  await page.getByRole("combobox", { name: menu, exact: true }).selectOption(value);
  await settled(page);
}

/**
 * @param {Page} page
 * @param {string} name
 * @param {string} text
 */
export async function enter(page, name, text) {
  await page.getByRole("textbox", { name, exact: true }).fill(text);
  await page.keyboard.press("Enter");
  await settled(page);
}

/**
 * @param {Page} page
 * @param {string} name
 */
export async function panel(page, name) {
  await page.getByRole("tab", { name, exact: true }).click();
  await settled(page);
  return page.getByRole("tabpanel", { name });
}

/** @param {Page} page */
export async function cycle(page) {
  const text = await page.getByRole("textbox", { name: "Cycle" }).inputValue();
  return Number(text.replaceAll(",", ""));
}

/**
 * Each cache's state for the line that is called `name` in the picture.
 * @param {Page} page
 * @param {string} name
 */
export function states(page, name) {
  const has = page.getByRole("button", { name, exact: true });
  return page.locator(".caches tr.line").filter({ has }).locator(".state").allTextContents();
}

/** @param {Page} page */
export const sentence = (page) => page.getByRole("note").innerText();
/** @param {Page} page */
export const status = (page) => page.getByRole("status").innerText();
/** @param {Page} page */
export const output = (page) => page.getByLabel("Output").innerText();
/** @param {Page} page */
export const source = (page) => page.getByRole("textbox", { name: "Source" }).innerText();
/** @param {Page} page @param {string} name */
export const register = (page, name) => page.locator(`[data-register="${name}"] dd`).innerText();
/** @param {Page} page */
export const place = (page) => page.locator(".cm-line.here.chosen").innerText();
/** @param {Page} page */
export const verdict = (page) => page.locator(".verdict").innerText();

/**
 * Types `text` over the first `old` in the editor.
 * @param {Page} page
 * @param {string} old
 * @param {string} text
 */
export async function retype(page, old, text) {
  await page.locator(".cm-line span").getByText(old, { exact: true }).first().dblclick();
  await page.keyboard.type(text);
  await settled(page);
}

/**
 * Pastes `text` over all that is in an editor.
 * @param {Page} page
 * @param {string} text
 */
export async function paste(page, text, editor = "Source") {
  await page.getByRole("textbox", { name: editor }).click();
  await page.keyboard.press("Control+a");
  await page.keyboard.insertText(text);
  await settled(page);
}

/**
 * Presses a button, and gives the path of the file that it downloads into the tests' folder.
 * @param {Page} page
 * @param {string} button
 */
export async function downloaded(page, button) {
  const [download] = await Promise.all([page.waitForEvent("download"), click(page, button)]);
  const path = join(folder, download.suggestedFilename());
  await download.saveAs(path);
  return path;
}
