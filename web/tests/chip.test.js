// The picture of the tiled machine, and of memory transactions.

import assert from "node:assert/strict";

import { click, enter, inBothForms, register, select, sentence } from "./workbench/support.js";

/** The last of four cores reads `x`, and much later core 1 writes it. */
const SHARER = `        .data
x:      .word 0
        .text
main:   coreid $t0
        beq   $t0, 3, read
        bne   $t0, 1, end
        li    $t1, 300
wait:   addiu $t1, $t1, -1
        bnez  $t1, wait
        sw    $t0, x
        b     end
read:   lw    $t1, x
end:    li    $v0, 10
        syscall
`;

inBothForms(
  "a write on the mesh is followed message by message",
  { files: { "sharer.s": SHARER }, open: ["sharer.s"] },
  async (page) => {
    await select(page, "Cores", "4");
    await select(page, "Protocol", "dir-msi");
    await select(page, "Step by", "message");
    const tiles = () => page.locator(".tile b").allInnerTexts();
    const home = () => page.getByRole("group", { name: "Home" }).innerText();
    await click(page, "Step");
    assert.equal(
      await sentence(page),
      "Core 3 reads x, and goes from I to IS_D. Tile 3 sends GetS for x to tile 0.",
    );
    assert.deepEqual(await page.locator(".packet text").allTextContents(), ["GetS"]);
    while (!/sends GetM/.test(await sentence(page))) await click(page, "Step");
    assert.deepEqual(await tiles(), ["", "IM_AD", "", "S"]);
    assert.match(await home(), /tile 0\s+in\s+S\s+sharers\s+3/);
    await click(page, "Run");
    assert.deepEqual(await tiles(), ["", "M", "", ""]);
    assert.match(await home(), /M\s+owner\s+1/);
  },
);

/** Core 0 reads `x` and writes `y` in a long transaction, during which core 1 writes `x`. */
const CONFLICT = `        .data
x:      .word 0
        .align 5
y:      .word 5
        .text
main:   coreid $t0
        li    $t1, 300
        bnez  $t0, other
        tstart $s0
        bnez  $s0, end
        lw    $s1, x
        li    $s2, 9
        sw    $s2, y
spin:   b     spin
other:  addiu $t1, $t1, -1
        bnez  $t1, other
        sw    $t0, x
end:    li    $v0, 10
        syscall
`;

inBothForms(
  "a transaction shows its sets, and then its roll-back",
  { files: { "conflict.s": CONFLICT }, open: ["conflict.s"] },
  async (page) => {
    await select(page, "Cores", "2");
    await enter(page, "Cycle", "800");
    assert.match(
      await page.getByRole("group", { name: "Open transactions" }).innerText(),
      /0\s+read\s+x\s+wrote\s+y/,
    );
    assert.deepEqual(await page.locator(".caches .set").allInnerTexts(), ["R", "W"]);
    await select(page, "Step by", "outcome");
    await click(page, "Step");
    assert.match(
      await sentence(page),
      /^Core 0's transaction is aborted by a conflict on x, .* sets y from 9 to 5, .*\$s2 from 9 to 0/,
    );
    assert.deepEqual(
      [await register(page, "$s0"), await page.locator(".caches .set").count()],
      ["1", 0],
    );
  },
);
