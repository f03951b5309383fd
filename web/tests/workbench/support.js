// Starts `simsoc ui` in the tests' folder, and works its page as a user would.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";

import { browser, folder, SIMSOC } from "../support.js";

/** @typedef {import("playwright-core").Page} Page */

/**
 * @param {string} words
 * @param {{ files?: Record<string, string>, colorScheme?: "light" | "dark" }} options
 * @param {(page: Page) => Promise<void>} use
 */
export async function workbench(words, { files = {}, colorScheme = "light" }, use) {
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  const args = `ui --no-open --port 0 ${words}`.trim().split(" ");
  const server = spawn(SIMSOC, args, { cwd: folder, stdio: ["ignore", "pipe", "ignore"] });
  const context = await browser.newContext({ viewport: { width: 1366, height: 768 }, colorScheme });
  try {
    const lines = createInterface(server.stdout);
    const [url] = await Promise.race([once(lines, "line"), once(lines, "close")]);
    assert(url, `simsoc ${args.join(" ")} did not start`);
    const page = await context.newPage();
    page.setDefaultTimeout(60_000);
    /** @type {string[]} */
    const problems = [];
    const isLocal = (/** @type {string} */ other) => new URL(other).origin === new URL(url).origin;
    page.on("request", (request) => isLocal(request.url()) || problems.push(request.url()));
    page.on("pageerror", (error) => problems.push(String(error)));
    page.on("console", (line) => /status of 4/.test(line.text()) || problems.push(line.text()));
    await page.goto(url);
    await settled(page);
    await use(page);
    assert.deepEqual(problems, []);
  } finally {
    await context.close();
    server.kill();
  }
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
