// What only dist/simsoc.html has: the simulator as WebAssembly, inside the page.

import assert from "node:assert/strict";
import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { gunzipSync } from "node:zlib";

import { folder, simsoc } from "./support.js";
import {
  click,
  output,
  paste,
  source,
  STANDALONE,
  standalone,
  register,
  visitWorkbench,
  write,
} from "./workbench/support.js";

test("the file is under 6 MB", () => assert(statSync(STANDALONE).size < 6e6));

/** The page's own module, asked directly. */
async function simulator() {
  const [, packed = ""] = /id="module">([^<]*)/.exec(readFileSync(STANDALONE, "utf8")) ?? [];
  let answer = "";
  /** @type {(status: number, at: number, length: number) => void} */
  const send = (status, at, length) => {
    answer = Buffer.from(memory.buffer, at, length).toString();
    assert.equal(status, 200, answer);
  };
  const worker = { milliseconds: () => performance.now(), send };
  const { instance } = await WebAssembly.instantiate(gunzipSync(Buffer.from(packed, "base64")), {
    worker,
  });
  const { memory, ...calls } =
    /** @type {{ memory: WebAssembly.Memory, reserve(length: number): number, answer(isTask: number): void }} */ (
      instance.exports
    );
  return (/** @type {object} */ request) => {
    const bytes = Buffer.from(JSON.stringify(request));
    const at = calls.reserve(bytes.length);
    bytes.copy(Buffer.from(memory.buffer), at);
    calls.answer(0);
    return JSON.parse(answer);
  };
}

test("the page's JSON report is the command's, byte for byte, on every example", async () => {
  const ask = await simulator();
  /** @type {import("../ui/messages").Example[]} */
  const examples = ask({ do: "start" }).examples;
  assert(examples.length > 70);
  for (const { name, file, suggestions } of examples) {
    const options = suggestions.find(({ options }) => Number(options.settings.cores) > 1)?.options;
    const { run, program } = ask({ do: "build", project: { ...options, sources: [file] } });
    const move = {
      do: "move",
      run,
      by: { unit: "run", back: false },
      look: { core: 0, panel: "" },
    };
    let [moved, report] = [ask(move), ask({ do: "report", run })];
    while (!moved.arrived) moved = ask(move);
    while (!report.done || report.cycle < moved.view.cycle) report = ask({ do: "report", run });
    const words = program.command.replace("simsoc ", "").replace(file, `example:${name}`);
    simsoc(`${words} --json native.json`, { status: moved.view.end.status });
    assert.equal(report.json, readFileSync(join(folder, "native.json"), "utf8"), words);
  }
});

test("deep nesting and a program that takes all memory give a message, and lose no source", () =>
  standalone({}, async (page) => {
    await click(page, "New");
    for (const text of [
      `main: li $t0, ${"(".repeat(5000)}1${")".repeat(5000)}`,
      `main: li $t0, ${"-".repeat(50_000)}1`,
      ".macro deep\n deep\n.end_macro\nmain: deep",
    ]) {
      await paste(page, text);
      assert.match(await page.getByLabel("Problems").innerText(), /deep|nest/);
    }
    await paste(
      page,
      "main: li $a0, 0x4000000\n li $v0, 9\n syscall\n sw $v0, ($v0)\n b main # mine\n",
    );
    await click(page, "Run");
    assert.match(await output(page), /memory\.limit/);
    assert.match(await source(page), /# mine/);
  }));

test("a simulator that runs out of memory says so, and is started again", () => {
  // Filling 3 GiB would take a minute, so this copy of the page has used up all but 64 MiB of it.
  const instantiate =
    "const make=WebAssembly.instantiate;WebAssembly.instantiate=async(...all)=>" +
    "{const made=await make(...all),{memory}=made.exports;memory.grow((3<<14)-1024-memory.grow(0));return made};";
  write({
    "small.html": readFileSync(STANDALONE, "utf8").replace('id="worker">', `$&${instantiate}`),
  });
  return visitWorkbench(pathToFileURL(join(folder, "small.html")).href, async (page) => {
    await click(page, "New");
    await paste(page, "main: li $a0, 4096 # mine\n li $v0, 9\n syscall\n sw $v0, ($v0)\n b main\n");
    await click(page, "Run");
    assert.match(await page.locator(".notice").innerText(), /ran out of memory/);
    assert.match(await source(page), /# mine/);
    await click(page, "Step");
    assert.equal(await register(page, "$a0"), "4096");
  });
});
