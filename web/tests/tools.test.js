// Grade, Prove and Compare, beyond the tutorial.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";

import {
  click,
  cycle,
  downloaded,
  inBothForms,
  output,
  paste,
  repository,
  retype,
  settled,
  verdict,
} from "./workbench/support.js";

const solution = (/** @type {string} */ path) =>
  readFileSync(repository(`programs/labs/${path}`), "utf8");

inBothForms("a lab is failed, looked into, solved and graded", {}, async (page) => {
  await click(page, "Grade");
  await page.getByRole("button", { name: "Build a lock from ll and sc" }).click();
  await page.getByRole("heading", { name: "Rules" }).waitFor();
  await click(page, "Grade");
  assert.match(await verdict(page), /^0 of 10 points/);
  await click(page, "Open this run");
  await click(page, "Run");
  assert.match(await output(page), /mutual exclusion violated/);
  await page.getByRole("tab", { name: "lock.s" }).click();
  await paste(page, solution("llsc-lock/private/solution.s"));
  await page.reload();
  await settled(page);
  await click(page, "Grade");
  assert.match(await verdict(page), /^10 of 10 points/);
});

inBothForms(
  "a lab on a protocol's table shows its errors in place, and is graded",
  { link: "lab=protocol-table" },
  async (page) => {
    assert.match(await page.getByLabel("Problems").innerText(), /^moesi\.toml:\d+/);
    await paste(page, solution("protocol-table/private/solution.toml"));
    await click(page, "Grade");
    assert.match(await verdict(page), /^10 of 10 points/);
  },
);

inBothForms(
  "long work shows its progress, and stops",
  { link: "example=locks/bakery&cores=3&D=ROUNDS=50" },
  async (page) => {
    await click(page, "Prove");
    await page.getByText(/interleaving: [\d,]+ states/).waitFor();
    await click(page, "Stop");
    assert.equal(await verdict(page), "Stopped, with no result.");
    await click(page, "Step");
    assert(await cycle(page));
  },
);

inBothForms(
  "an edited example is compared as it is in the editor",
  { link: "example=counter/racy&cores=1" },
  async (page) => {
    await retype(page, "1000", "3");
    await click(page, "Run");
    await click(page, "Compare");
    await click(page, "Run the comparison");
    const [columns = [], first = []] = readFileSync(await downloaded(page, "Download CSV"), "utf8")
      .split("\n")
      .map((row) => row.split(","));
    assert.equal(Number(first[columns.indexOf("cycles")]), await cycle(page));
  },
);
