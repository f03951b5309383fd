// The keys that work anywhere on the page. The help lists this table.

import {
  isMoving,
  pause,
  rebuild,
  run,
  runOrPause,
  selectCore,
  step,
  stepOut,
  stepOver,
} from "./control";
import { save } from "./documents";
import { toggleBreakpointAtCursor } from "./editor/editor";
import { choose, state, update } from "./state";
import { units } from "./units";

export function saveShown(): void {
  const doc = state.docs.get(state.shown);
  if (doc?.editable) save(doc);
}

function nextUnit(): void {
  const all = units();
  choose({ unit: all[(all.indexOf(state.choices.unit) + 1) % all.length] });
}

function turnCore(by: number): void {
  const count = state.view?.cores.length ?? 1;
  selectCore((state.core + by + count) % count);
}

const element = (id: string) => document.getElementById(id);

function selectCycle(): void {
  const box = element("cycle");
  box?.focus();
  if (box instanceof HTMLInputElement) box.select();
}

/** A key of one character works only outside the editor and the text boxes. */
export const KEYS: [keys: string[], what: string, act: () => void][] = [
  [["Ctrl+Enter", "F8", "r"], "Run, or pause", runOrPause],
  [["F10", "n"], "Step", () => step()],
  [["Shift+F10", "F7", "p"], "Step back", () => step(true)],
  [["F6", "o"], "Step over a call, to the next line", stepOver],
  [["Shift+F6", "O"], "Step out of this function", stepOut],
  [["Shift+F8", "R"], "Run backwards", () => run(true)],
  [["Ctrl+Shift+Enter", "0"], "Start again", () => rebuild()],
  [["F4", "u"], "Change what a step is", nextUnit],
  [["Ctrl+J", "j"], "Jump to a cycle", selectCycle],
  [["F9", "Ctrl+B"], "Breakpoint on the cursor's line", toggleBreakpointAtCursor],
  [["Alt+PageDown", "]"], "Next core", () => turnCore(1)],
  [["Alt+PageUp", "["], "Previous core", () => turnCore(-1)],
  [["Ctrl+S"], "Save", saveShown],
  [["Ctrl+O"], "Open", () => element("open")?.click()],
  [["F1", "?"], "This help", () => update({ dialog: "help" })],
];

function spell({ key, ctrlKey, metaKey, altKey, shiftKey }: KeyboardEvent): string {
  const control = (ctrlKey || metaKey) && !altKey;
  if (key.length === 1 && !control) return altKey && /^[a-z]$/i.test(key) ? "" : key;
  const name = key.length === 1 ? key.toUpperCase() : key;
  return `${control ? "Ctrl+" : ""}${altKey ? "Alt+" : ""}${shiftKey ? "Shift+" : ""}${name}`;
}

export function listenForKeys(): void {
  const hear = (event: KeyboardEvent) => {
    if (state.dialog || !event.key) return;
    const spelt = spell(event);
    if (state.choices.isInPlayground && spelt !== "F1") return;
    if (spelt === "Escape" && isMoving()) pause();
    const isTyping = (event.target as Element).closest("input, select, .cm-editor");
    const act = KEYS.find(([keys]) => keys.includes(spelt))?.[2];
    if (!act || (spelt.length === 1 && isTyping)) return;
    event.preventDefault();
    event.stopPropagation();
    act();
  };
  addEventListener("keydown", hear, { capture: true });
}
