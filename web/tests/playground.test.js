// The coherence playground.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";

import {
  click,
  inBothForms,
  output,
  paste,
  repository,
  select,
  sentence,
  settled,
  verdict,
} from "./workbench/support.js";

/** @typedef {import("playwright-core").Page} Page */

/** @param {Page} page @param {string} side */
const held = (page, side = "First protocol") =>
  page.getByRole("region", { name: side }).locator(".card .state").allInnerTexts();
/** @param {Page} page @param {string} name */
const access = (page, name) =>
  page
    .getByRole("button", { name })
    .first()
    .click()
    .then(() => settled(page));
const table = (/** @type {string} */ name) =>
  readFileSync(repository(`configs/protocols/${name}.toml`), "utf8");

inBothForms("two protocols take the same accesses, which can be undone", {}, async (page) => {
  await click(page, "Playground");
  await access(page, "Read P0");
  assert.deepEqual(
    [await held(page), await held(page, "Second protocol")],
    [
      ["S", "I", "I"],
      ["E", "I", "I"],
    ],
  );
  await access(page, "Write P0");
  assert.deepEqual(await page.getByRole("note").allInnerTexts(), [
    "P0 writes 1: BusRdX, memory answers.",
    "P0 writes 1: a hit, with no transaction.",
  ]);
  await access(page, "Read P2");
  const mesi = page.getByRole("region", { name: "Second protocol" });
  assert.deepEqual(await mesi.locator(".crossing text").allTextContents(), [
    "BusRd",
    "Flush",
    "data",
  ]);
  assert.deepEqual(await mesi.locator("td.used").allTextContents(), [
    "BusRd →\u00a0shared ? S : E2",
    "Flush →\u00a0S0",
  ]);
  assert.equal(
    await mesi.getByRole("img").getAttribute("aria-label"),
    "State diagram; I to S on PrRd; M to S on BusRd",
  );
  await click(page, "Undo");
  assert.deepEqual(await held(page), ["M", "I", "I"]);
  await click(page, "Redo");
  assert.deepEqual(await held(page), ["S", "I", "S"]);
});

inBothForms("a table is edited, refuted, and run", { link: "playground=mesi" }, async (page) => {
  await click(page, "Check");
  assert.equal(await verdict(page), "mesi is coherent.");
  await click(page, "Edit the table");
  await paste(page, table("mesi").replace('"BusUpgr -> M"', '"BusUpgr -> N"'), "Table's text");
  assert.match(
    await page.getByLabel("Problems of the table").innerText(),
    /^line 15: .*unknown state N/,
  );
  await paste(page, table("mesi").replace('"Flush -> I"', '"Flush -> S"'), "Table's text");
  await click(page, "Check");
  assert.equal(await verdict(page), "my-mesi is not coherent.");
  await click(page, "Play the counterexample");
  assert.match(await sentence(page), /Wrong: P\d read the stale value 1/);

  await select(page, "Program", "example:bugs/stale-data.s");
  await select(page, "Protocol", "my-mesi.toml");
  await click(page, "Run");
  assert.match(await output(page), /then core 1 read 7/);
});

inBothForms(
  "the user chooses which message arrives next",
  { link: "playground=dir-msi&cores=2" },
  async (page) => {
    for (const name of [
      "Write P0",
      "Write P1",
      "GetM P1 to home",
      "GetM P0 to home",
      "FwdGetM home to P1",
    ]) {
      await access(page, name);
    }
    // The forwarded request has overtaken the data that P1 waits for.
    assert.deepEqual(await held(page), ["IM_AD", "IM_AD", "M"]);
    assert.match(await page.getByRole("group", { name: "P1" }).innerText(), /FwdGetM stalled/);
    await click(page, "Deliver all");
    assert.deepEqual(await held(page), ["M", "I", "M"]);
    assert.match(await page.getByRole("group", { name: "P0" }).innerText(), /M\s+2\s/);
    assert.match(await page.getByRole("group", { name: "Home" }).innerText(), /owner P0/);

    await click(page, "Edit the table");
    await paste(page, table("dir-msi").replace('= "ordered"', '= "unordered"'), "Table's text");
    await click(page, "Check");
    assert.match(await verdict(page), /not coherent/);
    await click(page, "Play the counterexample");
    assert.match(await sentence(page), /Wrong: /);
    await page.getByAltText("Message sequence chart").waitFor();
  },
);
