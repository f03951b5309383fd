import assert from "node:assert/strict";
import { test } from "node:test";

import { assertShows, readJson, saved, simsoc, visit } from "./support.js";

/** @typedef {import("playwright-core").Page} Page */

/**
 * @param {Page} page
 * @param {string} name
 */
const chart = (page, name) =>
  page.locator("figure", { has: page.getByRole("img", { name, exact: true }) });

test("a sweep's table, curves and bars equal its JSON", async () => {
  simsoc(
    "compare example:locks/tas example:locks/ticket --cores 1,2,4,8 -D ROUNDS=10 --html sweep.html --json sweep.json",
  );
  /** @type {{runs: Record<string, number>[]}} */
  const { runs } = readJson("sweep.json");
  const look = async (/** @type {Page} */ page) => {
    const rows = await page.locator("#table tbody tr").all();
    assert.equal(rows.length, 8);
    for (const [index, row] of rows.entries()) {
      // The table has the rivals on each number of cores together.
      const run = runs[4 * (index % 2) + (index >> 1)] ?? {};
      const cells = await row
        .locator("[data-metric]")
        .evaluateAll((all) => all.map((one) => [one.dataset.metric ?? "", one.textContent ?? ""]));
      assert.equal(cells.length, 4);
      for (const [metric = "", text = ""] of cells) assertShows(text, run[metric] ?? NaN, metric);
    }
    const cycles = runs.map((run) => run.cycles?.toLocaleString("en-US"));
    const dots = await chart(page, "Cycles by cores").locator("title").allTextContents();
    assert.deepEqual(
      dots.map((title) => title.split(": ")[1]),
      cycles,
    );
    const curves = await saved(chart(page, "Cycles by cores"));
    for (const label of ["Cycles by cores", "cycles", "cores (log scale)", "tas", "ticket"]) {
      assert(curves.texts.includes(label), label);
    }

    await page.getByRole("combobox", { name: "cores" }).selectOption("4");
    const ratio = ((runs[6]?.cycles ?? 0) / (runs[2]?.cycles ?? 0)).toFixed(2);
    assert(
      (await saved(chart(page, "Cycles, cores=4"))).texts.includes(`${cycles[6]}  (${ratio}×)`),
    );

    // From 1 core to 8 the traffic grows a hundredfold.
    const traffic = chart(page, "Bus transactions by cores");
    assert.equal(await traffic.getByText("bus transactions (log scale)").count(), 1);
    await traffic.getByRole("button", { name: "Log" }).click();
    assert.equal(await traffic.getByText("bus transactions (log scale)").count(), 0);
    await page.getByRole("combobox", { name: "Add a metric" }).selectOption("fairness");
    assert.equal(await chart(page, "Fairness by cores").count(), 1);
  };
  await visit("sweep.html", look, "dark");
});

test("the headline is of all protocols, and a bar chart has one baseline", async () => {
  const locks = "example:locks/tas example:locks/ttas example:locks/mcs";
  simsoc(`compare ${locks} --cores 2,16 --protocol mesi,dragon --html sweep.html`);
  await visit("sweep.html", async (page) => {
    const headline = await page.locator(".findings li").first().innerText();
    assert.match(headline, /^Cycles: locks\/ttas with dragon does best overall/);
    const { texts } = await saved(chart(page, "Cycles, cores=16"));
    assert.equal(texts.filter((text) => text.includes("(1.00×)")).length, 1);
  });
});

test("sweeps of one run, of failures, of seeds and of many axes all draw", async () => {
  const sweeps = {
    "example:hello": 1,
    "example:hello --cores 1,2 --max-cycles 3": 2,
    "example:locks/peterson example:locks/tas --cores 2,3 -D ROUNDS=3 --seed 1-3": 4,
    "example:hello --protocol msi,mesi,wti --set l1i.size=1KiB,4k,16384 --set bus.split=true,false --cores 1,2": 36,
  };
  for (const [options, rows] of Object.entries(sweeps)) {
    simsoc(`compare ${options} --html sweep.html`);
    await visit("sweep.html", async (page) => {
      assert.equal(await page.locator("#table tbody tr").count(), rows);
      assert((await page.locator("figure").count()) >= 4);
    });
  }
});

test("names stay text in a sweep's page and its saved charts", async () => {
  const title = `</script><script>alert(1)</script>"'`;
  const [first, second] = [`<img src=x onerror=alert(2)>.s`, `=cmd()"'&<!--\u0007.s`];
  const files = { [first]: "main: nop", [second]: "main: nop\nnop" };
  simsoc(["compare", first, second, "--cores", "1,2", "--title", title, "--html", "sweep.html"], {
    files,
  });
  await visit("sweep.html", async (page) => {
    assert.equal(await page.locator("h1").textContent(), title);
    assert.deepEqual(
      [await page.locator("script").count(), await page.locator("img").count()],
      [2, 0],
    );
    for (const name of ["Cycles by cores", "Cycles, cores=2", "Traffic by kind, cores=2"]) {
      const { texts } = await saved(chart(page, name));
      assert(texts.includes(first) && texts.includes(second.replace("\u0007", "\ufffd")), name);
    }
  });
});
