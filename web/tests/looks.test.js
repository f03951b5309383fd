// Every view, at three sizes and in both schemes: nothing spills, and axe-core finds nothing serious.
// SIMSOC_SCREENSHOTS names a folder for pictures of them.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";

import {
  click,
  enter,
  inBothForms,
  panel,
  select,
  standalone,
  states,
} from "./workbench/support.js";

/** @typedef {import("playwright-core").Page} Page */

const AXE = readFileSync(join(import.meta.dirname, "../node_modules/axe-core/axe.min.js"), "utf8");

/** @type {[width: number, height: number, scheme: "light" | "dark"][]} */
const SCREENS = [
  [1366, 768, "light"],
  [1920, 1080, "dark"],
  [820, 1180, "light"],
];

/** A link, and the buttons and tabs to press. @type {Record<string, string[]>} */
const VIEWS = {
  first: ["example=sum"],
  four: ["example=locks/hardware&cores=4&cycle=5000"],
  failure: ["example=bugs/naive-lock&run=1"],
  many: ["example=locks/ttas&cores=64&cycle=9000"],
  mesh: ["example=locks/tas&cores=64&protocol=dir-mesi&cycle=5000"],
  transactions: ["example=htm/counter&cores=4&cycle=900&panel=pipeline"],
  display: ["example=graphics/mandelbrot&cores=1&cycle=900000"],
  settings: ["example=locks/tas&set=l1d.size=3000&panel=machine"],
  proof: ["example=bugs/naive-lock", "Prove"],
  lab: ["lab=fix-race", "Grade"],
  playground: ["playground=msi,moesi&moves=R0 W1 R2"],
  messages: ["playground=dir-mesi&moves=R0 * R1 * W2 GetM:P2>home", "Edit the table"],
  compare: ["example=locks/tas", "Compare"],
  share: ["example=hello", "Share"],
  help: ["example=sum", "Help", "System calls"],
};

/** @param {Page} page */
function spilling(page) {
  const boxes = page.locator(
    "html, header, .picture, .caches, .panel, .tool .body, .side .body, dialog, [aria-label=Output]",
  );
  return boxes.evaluateAll((all) =>
    all
      .filter(
        (box) =>
          box.scrollWidth > box.clientWidth + 1 ||
          (box.matches("header, .picture, .caches") && box.scrollHeight > box.clientHeight + 1),
      )
      .map((box) => box.className || box.localName),
  );
}

/** @param {Page} page */
async function violations(page) {
  /** @type {import("axe-core").AxeResults} */
  const found = await page.evaluate(
    `${AXE};axe.run({ iframes: false, resultTypes: ["violations"] })`,
  );
  const serious = found.violations.filter(
    ({ impact }) => impact === "serious" || impact === "critical",
  );
  return serious.flatMap(({ id, nodes }) =>
    nodes
      .slice(0, 3)
      .map((node) => `${id}: ${node.html.slice(0, 100)} ${node.any[0]?.message ?? ""}`),
  );
}

for (const [name, [link, ...buttons]] of Object.entries(VIEWS)) {
  test(`the view "${name}" fits, and can be used by all`, () =>
    standalone({ link }, async (page) => {
      assert.equal(await page.locator(".notice").count(), 0);
      for (const button of buttons) await click(page, button);
      await page.locator(".progress").waitFor({ state: "detached" });
      const faults = [];
      for (const [width, height, colorScheme] of SCREENS) {
        await page.setViewportSize({ width, height });
        await page.emulateMedia({ colorScheme });
        await page.evaluate(
          () => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done))),
        );
        const shots = process.env.SIMSOC_SCREENSHOTS;
        if (shots)
          await page.screenshot({ path: join(shots, `${name}-${width}.png`), fullPage: true });
        const found = [...(await spilling(page)), ...(width > 820 ? await violations(page) : [])];
        faults.push(...found.map((fault) => `${width}: ${fault}`));
      }
      assert.deepEqual(faults, []);
    }));
}

inBothForms(
  "every panel fits a laptop's screen on 2, 4 and 16 cores",
  { link: "example=locks/hardware" },
  async (page) => {
    for (const cores of ["2", "4", "16"]) {
      await select(page, "Cores", cores);
      await enter(page, "Cycle", "5000");
      assert.equal((await states(page, "count")).length, Number(cores));
      for (const name of ["Registers", "Memory", "Cache", "Pipeline", "Code", "Bus", "Machine"]) {
        assert.notEqual(await (await panel(page, name)).innerText(), "");
        assert.deepEqual(await spilling(page), [], `${name} on ${cores} cores`);
      }
    }
  },
);
