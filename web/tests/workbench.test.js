// Editing, running and stepping, in headless Chromium.

import assert from "node:assert/strict";

import { readJson, simsoc } from "./support.js";
import {
  click,
  cycle,
  downloaded,
  enter,
  inBothForms,
  openFiles,
  output,
  panel,
  paste,
  place,
  RACE,
  register,
  retype,
  select,
  sentence,
  settled,
  source,
  states,
  status,
} from "./workbench/support.js";

/** @typedef {import("playwright-core").Page} Page */

inBothForms(
  "an example is broken, fixed, stepped both ways and run to the command line's count",
  {},
  async (page) => {
    await select(page, "Program", "example:counter/racy.s");
    await select(page, "Cores", "2");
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
  },
);

inBothForms(
  "an edited example is kept, and its download runs from the command line",
  {},
  async (page) => {
    await select(page, "Program", "example:counter/racy.s");
    await retype(page, "1000", "3");
    await click(page, "New");
    await page.reload();
    await settled(page);
    assert.match(await source(page), /^# Every core starts at main/);
    await select(page, "Program", "example:counter/racy.s");
    assert.match(await source(page), /ROUNDS 3 /);
    await downloaded(page, "Save");
    simsoc("run racy.s");
  },
);

inBothForms(
  "the keyboard alone sets a breakpoint, runs, steps and jumps",
  { files: { "race.s": RACE }, open: ["race.s"] },
  async (page) => {
    await select(page, "Cores", "2");
    const press = async (/** @type {string[]} */ ...keys) => {
      for (const key of keys) await page.keyboard.press(key).then(() => settled(page));
    };
    const isInEditor = () =>
      page.evaluate(() => Boolean(document.activeElement?.closest(".cm-editor")));
    for (let tabs = 0; tabs < 30 && !(await isInEditor()); tabs++) await press("Tab");
    await press(
      "Control+End",
      ...Array(RACE.split("\n").length - 12).fill("ArrowUp"),
      "F9",
      "Control+Home",
      "Enter",
      "F8",
    );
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
    assert(await page.getByRole("dialog", { name: "Help" }).isVisible());
    await click(page, "System calls");
    assert.match(await page.getByRole("article").innerText(), /4\s+print a string/);
    await click(page, "Glossary");
    assert.match(await page.getByRole("article").innerText(), /delay slot/);
  },
);

const flood = "main: li $a0, 'x'\n li $v0, 11\nloop: syscall\n addiu $t0, $t0, 1\n b loop\n";
inBothForms(
  "an endless loop that floods the console can be paused, stepped back and edited",
  { files: { "flood.s": flood }, open: ["flood.s"] },
  async (page) => {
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
  },
);

const echo = `.data\nask: .asciiz "<img src=x onerror=alert(1)> "\n.text
main: la $a0, ask\n li $v0, 4\n syscall\n li $v0, 5\n syscall\n addu $a0, $v0, $v0\n li $v0, 1\n syscall\n`;
inBothForms(
  "input is asked for once, and a program's text stays text",
  { files: { "echo.s": echo }, open: ["echo.s"] },
  async (page) => {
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
  },
);

inBothForms(
  "settings change the machine, and help comes from the instruction table",
  { link: "example=locks/llsc&cores=4" },
  async (page) => {
    await page.locator(".cm-scroller").evaluate((scroller) => scroller.scrollBy(0, 200));
    await page.locator(".cm-line span").getByText("ll", { exact: true }).hover();
    assert.match(await page.locator(".tip").innerText(), /^ll rt, /);
    const machine = await panel(page, "Machine");
    await enter(page, "l1d.size", "3000");
    assert.match(
      await machine.locator("label:has([aria-invalid=true]) + .fault").innerText(),
      /l1d\.size/,
    );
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
  },
);

const use = "main: lw $t0, ($sp)\n lw $t0, ($sp)\n addu $t1, $t0, $t0\n nop\n nop\n";
inBothForms(
  "the pipeline diagram is the textbook's for a load and its use",
  { files: { "use.s": use }, open: ["use.s"] },
  async (page) => {
    // The report of a run that has not begun is that of the whole run.
    await page.getByRole("button", { name: "Report" }).click();
    await page.frameLocator("iframe").getByRole("heading", { name: "use.s" }).waitFor();
    await click(page, "Close");
    const diagram = await panel(page, "Pipeline");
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
  },
);

const FACTORIAL = `        .data
result: .word 0
n:      .word 4
        .text
main:   lw    $a0, n
        jal   fact
        sw    $v0, result
        move  $a0, $v0
        li    $v0, 1
        syscall
        li    $v0, 10
        syscall
fact:   addiu $sp, $sp, -8
        sw    $ra, 4($sp)
        sw    $a0, ($sp)
        li    $v0, 1
        beqz  $a0, out
        addiu $a0, $a0, -1
        jal   fact
        lw    $a0, ($sp)
        mul   $v0, $v0, $a0
out:    lw    $ra, 4($sp)
        addiu $sp, $sp, 8
        jr    $ra
`;

/** @param {Page} page @param {string} name @param {string} value */
async function change(page, name, value) {
  await page.getByRole("button", { name: new RegExp(`^${name.replace("$", "\\$")}: `) }).click();
  await enter(page, `New value of ${name}`, value);
}

inBothForms(
  "on one core, calls are stepped over and out of, and values are edited",
  { files: { "fact.s": FACTORIAL }, open: ["fact.s"] },
  async (page) => {
    assert.equal(await page.getByRole("region", { name: "Chip" }).count(), 0);
    await change(page, "n", "5");
    await click(page, "Step over");
    assert.match(await place(page), /jal +fact/);
    await click(page, "Step");
    await click(page, "Step over", 6);
    await click(page, "Step");
    const calls = page.getByRole("group", { name: "Call stack" }).locator("li");
    assert.deepEqual(await calls.allTextContents(), [
      "fact fact.s:13",
      "fact fact.s:19",
      "main fact.s:6",
    ]);
    // The calls further in return to the same address first.
    await click(page, "Step out");
    assert.deepEqual([await register(page, "$v0"), await calls.count()], ["24", 2]);
    await change(page, "$v0", "nothing");
    assert.match(await page.getByRole("alert").innerText(), /nothing is no number/);
    await change(page, "$v0", "0x10");
    await click(page, "Step back");
    assert.equal(await register(page, "$v0"), "24");
    await click(page, "Run");
    assert.equal(await output(page), "80");

    await page.getByRole("button", { name: "Report" }).click();
    assert.match(
      await page.frameLocator("iframe").locator("pre", { hasText: "80" }).first().innerText(),
      /^80/,
    );
  },
);

inBothForms("a slow run steps, and stops at a breakpoint", {}, async (page) => {
  await page.locator(".cm-line", { hasText: /jal +sum/ }).click();
  await page.keyboard.press("F9");
  await select(page, "Speed", "30/s");
  await click(page, "Run");
  assert.equal(await status(page), "Core 0 is at a breakpoint");
  assert.match(await place(page), /jal +sum/);
});

inBothForms("each example brings its own settings, and leaves none behind", {}, async (page) => {
  for (const name of ["stale-data", "starvation"]) {
    await select(page, "Program", `example:bugs/${name}.s`);
    await click(page, "Run");
    assert.match(await status(page), /status 1$/);
  }
  await select(page, "Program", "example:locks/ttas.s");
  const machine = await panel(page, "Machine");
  assert.equal(
    await machine.locator(".command").innerText(),
    "simsoc run example:locks/ttas.s --cores 4",
  );
});

inBothForms("files are dropped, added and renamed, and outlive a reload", {}, async (page) => {
  const files = {
    "top.s": '.include "say.inc"\nmain: say\n jal more\n li $v0, 10\n syscall\n',
    "say.inc": ".macro say\n li $a0, 7\n li $v0, 1\n syscall\n.end_macro\n",
  };
  await page.evaluate((files) => {
    const dataTransfer = new DataTransfer();
    for (const [name, text] of Object.entries(files))
      dataTransfer.items.add(new File([text], name));
    document.body.dispatchEvent(
      new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }),
    );
  }, files);
  await page.getByLabel("Problems").getByText("more").first().waitFor();
  await click(page, "Add a file");
  await paste(page, ".globl more\nmore: syscall\n jr $ra\n");
  await click(page, "Rename");
  await enter(page, "File name", "more.s");
  await page.reload();
  await settled(page);
  assert.deepEqual(
    await page.getByRole("tablist", { name: "Files" }).getByRole("tab").allInnerTexts(),
    ["top.s", "more.s", "say.inc\n0"],
  );
  await click(page, "Run");
  assert.equal(await output(page), "77");
});

inBothForms("an ELF file is opened and run", {}, async (page) => {
  simsoc("asm example:hello -o hello.elf");
  await openFiles(page, ["hello.elf"]);
  await click(page, "Run");
  assert.equal(await output(page), "Hello, world!\n");
});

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

inBothForms(
  "a game is played on the display, in real time, and can be played again from the past",
  { files: { "game.s": PAINTER }, open: ["game.s"] },
  async (page) => {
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
    assert.match(await page.getByRole("region", { name: "Display" }).innerText(), /is no size/);
  },
);
