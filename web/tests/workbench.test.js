// The workbench, worked in headless Chromium against the real server.

import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";

import { folder, readJson, simsoc } from "./support.js";
import {
  click,
  cycle,
  enter,
  output,
  panel,
  select,
  sentence,
  settled,
  states,
  status,
  workbench,
} from "./workbench/support.js";

/** @typedef {import("playwright-core").Page} Page */

const tutorial = readFileSync(join(import.meta.dirname, "../../docs/tutorial.md"), "utf8");
const RACE = /```asm\n([^`]*)/.exec(tutorial)?.[1] ?? "";
const files = { "race.s": RACE };

/**
 * Types `text` over the first `old` in the editor.
 * @param {Page} page
 * @param {string} old
 * @param {string} text
 */
async function retype(page, old, text) {
  await page.locator(".cm-line span").getByText(old, { exact: true }).first().dblclick();
  await page.keyboard.type(text);
  await settled(page);
}

/** @param {Page} page */
const source = (page) => page.getByRole("textbox", { name: "Source" }).innerText();
/** @param {Page} page @param {string} name */
const register = (page, name) => page.locator(`[data-register="${name}"] dd`).innerText();
/** @param {Page} page */
const place = (page) => page.locator(".cm-line.here.chosen").innerText();

test("an example is broken, fixed, stepped both ways and run to the command line's count", () =>
  workbench("--cores 2", {}, async (page) => {
    await select(page, "Program", "example:counter/racy.s");
    await retype(page, "li", "lii");
    assert.equal(await page.locator(".cm-lintRange-error").innerText(), "lii");
    assert.match(await page.getByLabel("Problems").innerText(), /racy\.s:\d+[^]*lii/);
    assert(await page.getByRole("button", { name: "Run", exact: true }).isDisabled());
    await page.locator(".cm-lintRange-error").dblclick();
    await page.keyboard.type("li");
    await settled(page);
    assert.equal(await page.locator(".cm-lintRange-error, ul.problems").count(), 0);

    await select(page, "Step by", "invalidation");
    await click(page, "Step");
    assert.deepEqual(await states(page, "count"), ["M", "I"]);
    assert.equal(
      await sentence(page),
      "Core 0 writes count: BusUpgr, core 1 goes from S to I; core 0 goes from S to M.",
    );
    const invalidated = await cycle(page);
    await select(page, "Step by", "cycle");
    await click(page, "Step back");
    assert.equal(await cycle(page), invalidated - 1);
    assert.deepEqual(await states(page, "count"), ["S", "S"]);

    simsoc("run example:counter/racy --cores 2 --json racy.json", { status: 1 });
    await click(page, "Run");
    assert.equal(await cycle(page), readJson("racy.json").cycles);
    assert.match(await status(page), /^Finished after [\d,]+ cycles, status 1$/);
    assert.match(await output(page), /^counted \d+ of 2000/);
    await click(page, "Run backwards");
    assert.deepEqual([await cycle(page), await output(page)], [0, ""]);
  }));

test("the tutorial's steps do what it says", () =>
  workbench("race.s --cores 2", { files }, async (page) => {
    const count = () => page.locator("tr.line .word.focus").allInnerTexts();
    await select(page, "Step by", "invalidation");
    await click(page, "Step");
    const quoted = tutorial.replace(/\s+/g, " ").replaceAll("`", "");
    assert(quoted.includes(`"${await sentence(page)}"`), await sentence(page));
    await click(page, "Step");
    assert.deepEqual([await states(page, "count"), await count()], [["I", "M"], ["1"]]);
    await click(page, "Step back");
    assert.deepEqual(await states(page, "count"), ["M", "I"]);

    await panel(page, "Memory");
    await click(page, "Watch count");
    await click(page, "Run");
    assert.equal(await status(page), "Core 1 wrote count");
    await click(page, "Stop watching count");
    await click(page, "Run");
    assert.match(await output(page), /assertion failed: \$a0 is 100, but must equal/);

    await page.getByRole("button", { name: "Report" }).click();
    const report = page.frameLocator("iframe");
    await report.getByRole("heading", { name: "race.s" }).waitFor();
    const cycles = (await cycle(page)).toLocaleString("en-US");
    assert((await report.locator("body").innerText()).includes(cycles));
    await click(page, "Close");

    await retype(page, "addiu", "adiu");
    assert.match(await page.getByLabel("Problems").innerText(), /adiu[^]*addi?u/);
  }));

test("a schedule from explore is stepped move by move", async () => {
  simsoc("explore race.s --cores 2 -D ROUNDS=1 --save lost.json", { files, status: 6 });
  simsoc("run race.s --schedule lost.json --json lost-run.json", { status: 6 });
  const { moves } = readJson("lost.json");
  /** @param {Page} page */
  const follow = async (page) => {
    for (const [index, { core }] of moves.entries()) {
      const expected = `move ${index + 1} of ${moves.length}: core ${core} runs alone`;
      assert.equal(await page.locator(".move").innerText(), expected);
      await click(page, "Step");
    }
    assert.equal(await cycle(page), readJson("lost-run.json").cycles);
    assert.match(await output(page), /assertion failed: \$a0 is 1, but must equal/);
    await click(page, "Step back", 2);
    assert.match(await page.locator(".move").innerText(), new RegExp(`^move ${moves.length - 1} `));
  };
  await workbench("race.s --schedule lost.json", {}, follow);
  await workbench("", {}, async (page) => {
    await page
      .locator("#open")
      .setInputFiles(["race.s", "lost.json"].map((name) => join(folder, name)));
    await page.locator(".move").waitFor();
    await follow(page);
  });
});

test("edits outlive a reload, and a change on disk is not overwritten unasked", () =>
  workbench("race.s", { files }, async (page) => {
    const path = join(folder, "race.s");
    const save = async () => {
      await page.keyboard.press("Control+s");
      await page.getByRole("img", { name: "edited" }).waitFor({ state: "detached" });
    };
    await retype(page, "100", "7");
    await page.reload();
    await settled(page);
    assert.match(await source(page), /ROUNDS 7\n/);
    await click(page, "Run");
    assert.equal(await output(page), "7");
    assert.equal(readFileSync(path, "utf8"), RACE);
    await save();
    assert.equal(readFileSync(path, "utf8"), RACE.replace("100", "7"));

    writeFileSync(path, RACE.replace("100", "8"));
    await page.evaluate(() => dispatchEvent(new Event("focus")));
    await page.locator(".cm-line", { hasText: "ROUNDS 8" }).waitFor();

    await retype(page, "8", "9");
    writeFileSync(path, "# theirs\n");
    await page.keyboard.press("Control+s");
    await page.getByText("has changed on disk").waitFor();
    await page.reload();
    await page.getByText("has changed on disk").waitFor();
    assert.equal(readFileSync(path, "utf8"), "# theirs\n");
    await page.getByRole("button", { name: "Overwrite it" }).click();
    await page.getByText("has changed on disk").waitFor({ state: "detached" });
    assert.equal(readFileSync(path, "utf8"), RACE.replace("100", "9"));
  }));

test("an edited example is kept, and its download runs from the command line", () =>
  workbench("", {}, async (page) => {
    await select(page, "Program", "example:counter/racy.s");
    await retype(page, "1000", "3");
    await click(page, "New");
    await page.reload();
    await settled(page);
    assert.match(await source(page), /^# Every core starts at main/);
    await select(page, "Program", "example:counter/racy.s");
    assert.match(await source(page), /ROUNDS 3 /);
    const [download] = await Promise.all([page.waitForEvent("download"), click(page, "Save")]);
    await download.saveAs(join(folder, download.suggestedFilename()));
    simsoc("run racy.s");
  }));

test("the keyboard alone sets a breakpoint, runs, steps and jumps", () =>
  workbench("race.s --cores 2", { files }, async (page) => {
    const press = async (/** @type {string[]} */ ...keys) => {
      for (const key of keys) await page.keyboard.press(key).then(() => settled(page));
    };
    const isInEditor = () =>
      page.evaluate(() => Boolean(document.activeElement?.closest(".cm-editor")));
    for (let tabs = 0; tabs < 30 && !(await isInEditor()); tabs++) await press("Tab");
    await press(...Array(11).fill("ArrowDown"), "F9", "Control+Home", "Enter", "F8");
    assert.match(await place(page), /sw +\$t0, count/);
    assert.equal(await status(page), "Core 0 is at a breakpoint");
    assert.equal(await register(page, "$t0"), "1");
    await press("F7");
    assert.match(await place(page), /addiu \$t0/);
    assert.equal(await register(page, "$t0"), "0");
    await press("Escape", "Tab", "n", "r");
    assert.equal(await status(page), "Core 1 is at a breakpoint");
    await press("R");
    assert.equal(await status(page), "Core 0 is at a breakpoint");
    await press("j", "2", "k", "Enter");
    assert.equal(await cycle(page), 2000);
    await press("Control+j", "1", ".", "1", "k", "Enter");
    assert.equal(await cycle(page), 1100);
    await press("Control+j", "1", ",", "5", "Enter");
    assert.equal(await cycle(page), 1100);
    await press("F1");
    assert(await page.getByRole("dialog", { name: "Keys and hints" }).isVisible());
  }));

test("an endless loop that floods the console can be paused, stepped back and edited", () => {
  const flood = "main: li $a0, 'x'\n li $v0, 11\nloop: syscall\n addiu $t0, $t0, 1\n b loop\n";
  return workbench("flood.s --cores 4", { files: { "flood.s": flood } }, async (page) => {
    await page.getByRole("button", { name: "Run", exact: true }).click();
    await page.getByText("earlier bytes are left out").waitFor();
    await click(page, "Pause");
    const paused = await cycle(page);
    await select(page, "Step by", "cycle");
    await click(page, "Step back");
    assert.equal(await cycle(page), paused - 1);
    await page.getByRole("button", { name: "Run", exact: true }).click();
    await retype(page, "11", "10");
    await click(page, "Run");
    assert.match(await status(page), /^Finished/);
  });
});

test("input is asked for once, and a program's text stays text", () => {
  const echo = `.data\nask: .asciiz "<img src=x onerror=alert(1)> "\n.text
main: la $a0, ask\n li $v0, 4\n syscall\n li $v0, 5\n syscall\n addu $a0, $v0, $v0\n li $v0, 1\n syscall\n`;
  return workbench("echo.s", { files: { "echo.s": echo } }, async (page) => {
    await click(page, "Run");
    assert.equal(await status(page), "Waiting for input");
    await page.keyboard.type("21\n");
    await page.getByText("Finished after").waitFor();
    const whole = "<img src=x onerror=alert(1)> 21\n42";
    assert.equal(await output(page), whole);
    await click(page, "Run backwards");
    await click(page, "Run");
    assert.equal(await output(page), whole);
    assert.equal(await page.locator("img").count(), 0);
  });
});

test("settings change the machine, and help comes from the instruction table", () =>
  workbench("example:locks/llsc --cores 4", {}, async (page) => {
    await page.locator(".cm-line span").getByText("ll", { exact: true }).hover();
    assert.match(await page.locator(".tip").innerText(), /^ll rt, /);
    const machine = await panel(page, "Machine");
    await enter(page, "l1d.size", "3000");
    assert.match(await page.getByLabel("Problems").innerText(), /l1d\.size/);
    await enter(page, "l1d.size", "1KiB");
    await enter(page, "Constants", "ROUNDS=5");
    await select(page, "Protocol", "moesi");
    await select(page, "Step by", "transaction");
    while (!/reserves it/.test(await sentence(page))) await click(page, "Step");
    assert.match(await page.getByRole("group", { name: "Reservations" }).innerText(), /lock\s+0/);
    await click(page, "Run");
    const command = await machine.locator(".command").innerText();
    assert.match(command, /ROUNDS=5.*moesi.*l1d\.size=1KiB/);
    simsoc(`${command.replace("simsoc ", "")} --json set.json`);
    assert.equal(await cycle(page), readJson("set.json").cycles);
  }));

test("the pipeline diagram is the textbook's for a load and its use", () => {
  const use = "main: lw $t0, ($sp)\n lw $t0, ($sp)\n addu $t1, $t0, $t0\n nop\n nop\n";
  return workbench("use.s", { files: { "use.s": use } }, async (page) => {
    await page.getByRole("button", { name: "Report" }).click();
    await page.frameLocator("iframe").getByRole("heading", { name: "use.s" }).waitFor();
    await click(page, "Close");
    const diagram = await panel(page, "Pipeline");
    await click(page, "Run");
    const rows = await diagram.locator("tbody tr").all();
    const stages = await Promise.all(rows.map((row) => row.locator(".stage").allInnerTexts()));
    assert.deepEqual(
      stages.slice(1, 4).map((names) => names.join(" ")),
      ["IF ID EX MEM WB", "IF ID stall EX MEM WB", "IF stall ID EX MEM WB"],
    );
    // A line from memory takes 2 + 8 + 40 + 32 / 4 cycles.
    assert.deepEqual(await diagram.locator(".band").allInnerTexts(), [
      "fetch miss 59",
      "data miss 58",
    ]);
  });
});

test("every view fits a laptop's screen on 2, 4 and 16 cores", () =>
  workbench("example:locks/hardware", {}, async (page) => {
    for (const cores of ["2", "4", "16"]) {
      await select(page, "Cores", cores);
      await enter(page, "Cycle", "5000");
      assert.equal((await states(page, "count")).length, Number(cores));
      for (const name of ["Registers", "Memory", "Cache", "Pipeline", "Code", "Bus", "Machine"]) {
        assert.notEqual(await (await panel(page, name)).innerText(), "");
        const spilling = await page
          .locator("html, header, .picture, .caches, .panel")
          .evaluateAll((all) =>
            all
              .filter(
                (box) =>
                  box.scrollWidth > box.clientWidth ||
                  (box.scrollHeight > box.clientHeight && !box.matches(".panel")),
              )
              .map((box) => box.className || box.localName),
          );
        assert.deepEqual(spilling, [], `${name} on ${cores} cores`);
        const shots = process.env.SIMSOC_SCREENSHOTS;
        if (shots) await page.screenshot({ path: join(shots, `${name}-${cores}.png`) });
      }
    }
  }));

/** Paints one word after another, with the code of each key as its blue, until `q`. */
const PAINTER = `# Unit width in pixels: 64
# Unit height in pixels: 64
# Display width in pixels: 256
# Display height in pixels: 64
# Base address for display: 0x10008000
main:   li $v0, 32
        li $a0, 5
        syscall
        lw $t0, 0xffff0000
        beqz $t0, main
        lw $t1, 0xffff0004
        sw $t1, ($gp)
        addiu $gp, $gp, 4
        bne $t1, 'q', main
`;

/** @param {Page} page */
function blues(page) {
  return page.getByAltText("The bitmap").evaluate(async (/** @type {HTMLImageElement} */ image) => {
    await image.decode();
    const context = new OffscreenCanvas(4, 1).getContext("2d");
    context?.drawImage(image, 0, 0);
    const bytes = [...(context?.getImageData(0, 0, 4, 1).data ?? [])];
    return String.fromCharCode(...bytes.filter((byte, index) => index % 4 === 2 && byte));
  });
}

test("a game is played on the display, in real time, and can be played again from the past", () =>
  workbench("game.s", { files: { "game.s": PAINTER } }, async (page) => {
    const play = async (/** @type {string} */ keys) => {
      await page.getByRole("button", { name: "Run", exact: true }).click();
      await page.getByAltText("The bitmap").click();
      await page.keyboard.type(keys, { delay: 100 });
      await page.getByRole("status").getByText("Finished").waitFor();
      await settled(page);
    };
    const started = Date.now();
    await play("rnq");
    assert.equal(await blues(page), "rnq");
    const end = await cycle(page);
    assert(end <= (Date.now() - started) * 100_000, "the run was faster than real time");

    await enter(page, "Cycle", "0");
    assert.equal(await blues(page), "");
    await click(page, "Run");
    assert.deepEqual([await blues(page), await cycle(page)], ["rnq", end]);

    await enter(page, "Cycle", "0");
    await page.getByRole("textbox", { name: "Keyboard" }).press("x");
    await play("q");
    assert.equal(await blues(page), "xq");

    await enter(page, "Size", "huge");
    assert.match(await page.getByRole("tabpanel").innerText(), /is no size/);
  }));
