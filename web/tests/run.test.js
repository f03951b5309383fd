import assert from "node:assert/strict";
import { statSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";

import { assertShows, folder, readJson, saved, simsoc, visit } from "./support.js";

/** @typedef {import("playwright-core").Page} Page */

/**
 * Every figure on the page that names its place in the JSON report must equal it.
 * @param {Page} page
 * @param {string} json
 */
async function assertFiguresEqual(page, json) {
  const report = readJson(json);
  const figures = await page
    .locator("[data-json]")
    .evaluateAll((all) => all.map((one) => [one.dataset.json ?? "", one.textContent ?? ""]));
  assert(figures.length >= 4 + 7 * report.cores.length);
  for (const [pointer = "", text = ""] of figures) {
    assertShows(
      text,
      pointer
        .split("/")
        .slice(1)
        .reduce((part, key) => part[key], report),
      pointer,
    );
  }
  /** @param {string} column */
  const total = async (column) =>
    (await page.locator(`.source td.${column}`).allTextContents()).reduce(
      (sum, text) => sum + Number(text.replaceAll(",", "")),
      0,
    );
  /** @param {(core: typeof report.cores[0]) => number} count */
  const ofCores = (count) =>
    report.cores.map(count).reduce((/** @type {number} */ a, /** @type {number} */ b) => a + b);
  assert.equal(
    await total("cycles"),
    ofCores((core) => core.cycles),
  );
  assert.equal(
    await total("misses"),
    ofCores(({ l1d }) => l1d.read_misses + l1d.write_misses),
  );
  assert.equal(await total("transactions"), report.bus.transactions);
}

/** @param {Page} page */
async function shownCycles(page) {
  await page.evaluate(
    () => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done))),
  );
  const text = (await page.locator("#window").textContent()) ?? "";
  const [from = NaN, to = NaN] = text.replaceAll(",", "").match(/\d+/g)?.map(Number) ?? [];
  return { from, to, length: to - from, isSummarised: text.includes("summarised") };
}

/**
 * What the timeline says of the point at these shares of its width and height.
 * @param {Page} page
 * @param {number} across
 * @param {number} down
 */
async function pointAt(page, across, down) {
  const canvas = page.locator("canvas");
  const { width = 0, height = 0 } = (await canvas.boundingBox()) ?? {};
  await canvas.hover({ position: { x: across * width, y: down * height } });
  return (await page.locator(".tip").innerText()).replace(/\s+/g, " ");
}

for (const [options, status, scheme] of /** @type {const} */ ([
  ["example:locks/ttas --cores 1", 0, "light"],
  ["example:locks/llsc --cores 4 --protocol dragon --set core.memory_model=tso", 0, "dark"],
  ["example:locks/ticket --cores 64 -D ROUNDS=1", 0, "light"],
  ["example:barriers/sense --cores 3 --protocol directory --max-cycles 20001", 5, "dark"],
  ["example:fifo/hardware-task --cores 2 --set bus.split=true", 0, "light"],
])) {
  test(`the figures of ${options} equal the JSON`, async () => {
    simsoc(`run ${options} --html run.html --json run.json`, { status });
    const look = async (/** @type {Page} */ page) => {
      await assertFiguresEqual(page, "run.json");
      assert.equal(await page.locator("html").getAttribute("data-theme"), scheme);
      assert.equal(await page.locator(".findings").count(), 1);
    };
    await visit("run.html", look, scheme);
  });
}

test("a lock's page has its findings, charts, words, transitions and command", async () => {
  simsoc("run example:locks/ttas --cores 4 -D ROUNDS=20 --html run.html --json run.json");
  const { locks, bus, cores } = readJson("run.json");
  await visit("run.html", async (page) => {
    const waited = locks[0].wait_cycles.total;
    const whole = cores.reduce(
      (/** @type {number} */ sum, /** @type {{cycles: number}} */ core) => sum + core.cycles,
      0,
    );
    const finding = `Cores spent ${Math.round((100 * waited) / whole)}% of their cycles waiting for lock`;
    assert((await page.locator(".findings li").first().innerText()).startsWith(finding));

    /** @param {string} name */
    const chart = (name) => page.locator("figure", { has: page.getByRole("img", { name }) });
    /** @param {string} name */
    const counted = async (name) =>
      (await chart(name).locator("title").allTextContents()).reduce(
        (sum, title) => sum + Number(title.split(": ")[1]),
        0,
      );
    assert.equal(await counted("Waits for lock"), 80);
    assert.equal(await counted("Who took lock next"), 79);
    assert((await saved(chart("Traffic by kind"))).texts.includes(String(bus.by_kind.BusRd)));
    assert((await saved(page.locator(".diagram"))).texts.includes("mesi"));

    // The harness reads and writes `count` once a round, and the last core reads it once more.
    const uses = await page
      .locator(".line", { hasText: "count" })
      .locator("td")
      .evaluateAll((all) => all.map((cell) => cell.getAttribute("title")?.slice(8)));
    assert.deepEqual(uses.sort(), [...Array(3).fill("20 reads, 20 writes"), "21 reads, 20 writes"]);
    const upgrades = page.locator(".state-diagram text", { hasText: "PrWr / BusUpgr" });
    assert.equal(await upgrades.textContent(), `PrWr / BusUpgr ×${bus.by_kind.BusUpgr}`);

    const unfolded = page.locator("#source details[open] summary code");
    assert.deepEqual(await unfolded.allTextContents(), ["example:locks/ttas.s"]);
    assert.match(
      await page.locator("#waiting").innerText(),
      /lock\s+at example:\S+:\d+\s+lock\s+79/,
    );

    const command = await page.locator(".command").innerText();
    assert.equal(command, "simsoc run example:locks/ttas --cores 4 -D ROUNDS=20");
    simsoc(`${command.replace("simsoc ", "")} --json again.json`);
    assert.deepEqual(readJson("again.json"), readJson("run.json"));
  });
});

test("false sharing is named by its words", async () => {
  const source = `
    .data
    a: .word 0
    c: .word 0
    .text
    main: coreid $t0
          sll $t0, $t0, 2
          li $t1, 200
    loop: sw $t1, a($t0)
          addiu $t1, $t1, -1
          bnez $t1, loop`;
  simsoc("run two.s --cores 2 --html run.html", { files: { "two.s": source } });
  await visit("run.html", async (page) => {
    assert.match(
      await page.locator(".findings").innerText(),
      /a and c share a line and are written by different cores/,
    );
  });
});

test("the timeline zooms and moves by wheel, drag, button and key", async () => {
  simsoc("run example:locks/ttas --cores 4 --html run.html --json run.json");
  const { cycles } = readJson("run.json");
  await visit("run.html", async (page) => {
    const canvas = page.locator("canvas");
    const picture = () =>
      canvas.evaluate((/** @type {HTMLCanvasElement} */ one) => one.toDataURL());
    const opening = await shownCycles(page);
    assert(opening.length < cycles / 10 && opening.from > 0 && !opening.isSummarised);
    assert((await page.locator(".legends .swatch").count()) <= 12);
    await page.getByRole("button", { name: "Whole run" }).click();
    assert.deepEqual(await shownCycles(page), {
      from: 0,
      to: cycles,
      length: cycles,
      isSummarised: false,
    });
    const whole = await picture();
    await canvas.hover();
    await page.mouse.wheel(0, -1000);
    await page.waitForFunction(
      () => !document.querySelector("#window")?.textContent?.startsWith("cycles 0 "),
    );
    const near = await shownCycles(page);
    assert(
      Math.abs(near.length - cycles / 4) < 2 && near.from < cycles / 2 && near.to > cycles / 2,
    );
    assert.notEqual(await picture(), whole);

    await page.mouse.down();
    await page.mouse.move(200, ((await canvas.boundingBox())?.y ?? 0) + 20);
    await page.mouse.up();
    const moved = await shownCycles(page);
    assert(moved.from > near.from && Math.abs(moved.length - near.length) < 2);
    await page.getByRole("button", { name: "Zoom in" }).click();
    assert(Math.abs((await shownCycles(page)).length - cycles / 8) < 2);
    await page.getByRole("button", { name: "Dark" }).click();
    assert(Math.abs((await shownCycles(page)).length - cycles / 8) < 2);
    await canvas.press("0");
    assert.equal((await shownCycles(page)).length, cycles);
  });
});

test("the timeline has the cycles that docs/timing.md gives", async () => {
  // 4 to fill, 1 + 58 to fetch, 2 instructions, 58 for the load's miss, and 2 more: 125 cycles.
  const source =
    "main: lui $t0, 0x1001\n.lock_acquired L\nlw $t1, 0($t0)\nnop\n.lock_release L\nnop\n.data\n.word 1";
  simsoc("run load.s --html run.html", { files: { "load.s": source } });
  await visit("run.html", async (page) => {
    assert.equal((await shownCycles(page)).to, 125);
    assert.equal(
      await pointAt(page, 2.5 / 125, 0.2),
      "core 0, cycle 2 pipeline fill 4 cycles from 0",
    );
    assert.equal(await pointAt(page, 63.5 / 125, 0.2), "core 0, cycle 63 running 100%");
    assert.equal(
      await pointAt(page, 90.5 / 125, 0.2),
      "core 0, cycle 90 holding L 60 cycles from 64 data miss 58 cycles from 65",
    );
    assert.equal(await pointAt(page, 30.5 / 125, 0.9), "bus, cycle 30 Fetch 58 cycles from 5");
  });
});

test("a long run's page is small, and says where it is summarised", async () => {
  const files = { "loop.s": "main: addiu $t0, $t0, 1\nb main" };
  simsoc("run loop.s --max-cycles 6M --trace-cycles 2M.. --html run.html --json run.json", {
    files,
    status: 5,
  });
  assert(statSync(join(folder, "run.html")).size < 1_000_000);
  await visit("run.html", async (page) => {
    await assertFiguresEqual(page, "run.json");
    assert(!(await shownCycles(page)).isSummarised);
    await page.getByRole("button", { name: "Whole run" }).click();
    assert((await shownCycles(page)).isSummarised);
    const note =
      /exact from cycle 2,000,000 to 3,\d{3},\d{3}, elsewhere averaged over 1,024 cycles/;
    assert.match(await page.locator("#summarised").innerText(), note);
    // A turn of the loop is two instructions and one cycle for the branch.
    assert.match(await pointAt(page, 0.9, 0.2), /running about 6[67]% branch about 3[34]%/);
    assert.match(await pointAt(page, 0.5, 0.2), /running 67% branch 33%/);
    await page.getByRole("button", { name: "Close-up" }).click();
    assert(!(await shownCycles(page)).isSummarised);
  });
});

test("a program's text stays text", async () => {
  const evil = `</script><script>alert(1)</script><!--<img src=x onerror=alert(2)>'&amp; =cmd()`;
  const name = `<img src=x onerror=alert(3)>"'=cmd().s`;
  const source = `.data\ntext: .asciiz "${evil}\\""\n.text\nmain: la $a0, text # ${evil}"\nli $v0, 4\nsyscall\nlw $t0, text\nbreak`;
  const protocol = `name = """${evil}"""\n[state.I]\nPrRd = "BusRd -> V"\nPrWr = "BusWr -> I"\n[state.V]\ndescription = "</svg><script>"
    PrRd = "-> V"\nPrWr = "BusWr -> V"\nEvict = "-> I"\nBusRd = "-> V"\nBusWr = "-> I"`;
  const files = { [name]: source, "<b>.toml": protocol };
  simsoc(["run", name, "--protocol", "<b>.toml", "--html", "run.html", "--", evil], {
    files,
    status: 3,
  });
  await visit("run.html", async (page) => {
    assert.equal(await page.title(), `${name} · simsoc`);
    assert.equal(await page.locator("h1").textContent(), name);
    assert.equal(await page.locator(".output").textContent(), `${evil}"`);
    assert.equal(await page.locator(".source .comment").textContent(), `# ${evil}"`);
    assert((await page.locator(".problems").innerText()).includes(`${name}:8`));
    assert.deepEqual(
      [await page.locator("script").count(), await page.locator("img").count()],
      [2, 0],
    );
    assert((await saved(page.locator(".diagram"))).texts.includes("</svg><script>"));
  });
});
