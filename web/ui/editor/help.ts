// Help in the editor. Machine instructions come from the simulator's instruction table.

import { autocompletion, type CompletionContext } from "@codemirror/autocomplete";
import { hoverTooltip } from "@codemirror/view";

import { h } from "../../report/dom";
import { hex } from "../../report/format";
import { state } from "../state";

export const REGISTERS =
  "zero at v0 v1 a0 a1 a2 a3 t0 t1 t2 t3 t4 t5 t6 t7 s0 s1 s2 s3 s4 s5 s6 s7 t8 t9 k0 k1 gp sp fp ra"
    .split(" ")
    .map((name) => `$${name}`);

/** The commonest of what the assembler adds to the table. */
const ASSEMBLERS = [
  ["li", "rd, value", "rd = value"],
  ["la", "rd, label", "rd = the address of label"],
  ["move", "rd, rs", "rd = rs"],
  ["neg", "rd, rs", "rd = -rs"],
  ["not", "rd, rs", "rd = rs with every bit flipped"],
  ["rem", "rd, rs, rt", "rd = the remainder of rs / rt"],
  ["b", "label", "branch always"],
  ["beqz", "rs, label", "branch if rs = 0"],
  ["bnez", "rs, label", "branch if rs is not 0"],
  ["blt", "rs, rt, label", "branch if rs < rt (signed)"],
  ["ble", "rs, rt, label", "branch if rs <= rt (signed)"],
  ["bgt", "rs, rt, label", "branch if rs > rt (signed)"],
  ["bge", "rs, rt, label", "branch if rs >= rt (signed)"],
  ["nop", "", "do nothing for a cycle"],
  ["coreid", "rd", "rd = this core's number, from 0"],
  ["ncores", "rd", "rd = the number of cores"],
  [".text", "", "instructions follow"],
  [".data", "", "data follows"],
  [".word", "value, ...", "32-bit values"],
  [".byte", "value, ...", "8-bit values"],
  [".asciiz", '"text"', "a string, with a zero byte after it"],
  [".space", "bytes", "that many zero bytes"],
  [".align", "n", "go on at a multiple of 2 to the power of n"],
  [".globl", "name", "other files may use the name"],
  [".eqv", "NAME text", "NAME stands for the text"],
  [".include", '"file"', "assemble that file here"],
  [".macro", "name(%parameter, ...)", "define a macro, up to .end_macro"],
  [".entry", "label, cores", "these cores start at the label"],
  [".cores", "least-most", "the numbers of cores that the program is written for"],
  [".assert", "$r == value", "this must hold here"],
  [".region_begin", "", "the measured region starts"],
  [".region_end", "", "the measured region ends"],
  [".lock_request", "lock", "the core starts to wait for the lock"],
  [".lock_acquired", "lock", "the core has taken the lock"],
  [".lock_release", "lock", "the core gives the lock up"],
  [".barrier_arrive", "barrier", "the core reaches the barrier"],
  [".barrier_leave", "barrier", "the core passes the barrier"],
].map(([name = "", syntax = "", meaning = ""]) => ({ name, syntax, meaning }));

const entries = () => [...(state.start?.instructions ?? []), ...ASSEMBLERS];

function explain(name: string): HTMLElement | undefined {
  const number = /^\$\d+$/.test(name) ? Number(name.slice(1)) : REGISTERS.indexOf(name);
  const value = state.view?.registers.general[number];
  const entry = entries().find((entry) => entry.name === name.toLowerCase());
  const tip = (code: string, words: string) =>
    h("div", { class: "tip" }, h("code", {}, code), words);
  if (entry) return tip(`${entry.name} ${entry.syntax}`, entry.meaning);
  if (value === undefined) return undefined;
  return tip(`${name} = ${value | 0}`, `${hex(value)} on core ${state.view?.core}`);
}

const hover = hoverTooltip((view, at) => {
  const line = view.state.doc.lineAt(at);
  const column = at - line.from;
  const words = [...(line.text.split("#")[0] ?? "").matchAll(/[\w.$]+/g)];
  const word = words.find(({ index, 0: text }) => index <= column && column <= index + text.length);
  const dom = word && explain(word[0]);
  if (!dom) return null;
  const pos = line.from + word.index;
  return { pos, end: pos + word[0].length, above: true, create: () => ({ dom }) };
});

function complete(context: CompletionContext) {
  const word = context.matchBefore(/[\w.$]*/);
  if (!word || !context.explicit) return null;
  const before = context.state.sliceDoc(context.state.doc.lineAt(word.from).from, word.from);
  const labels = () => [...context.state.doc.toString().matchAll(/^\s*([\w.]+):/gm)];
  const options = /^\s*([\w.]+:\s*)?$/.test(before)
    ? entries().map(({ name, syntax, meaning }) => ({ label: name, detail: syntax, info: meaning }))
    : [...REGISTERS, ...labels().map((match) => match[1] ?? "")].map((label) => ({ label }));
  return { from: word.from, options, validFor: /^[\w.$]*$/ };
}

export const help = [hover, autocompletion({ override: [complete], icons: false })];
