// Choosing the program: an example, the command line's files, a new one, or one from Open.

import type { Example } from "./messages";
import { rebuild } from "./control";
import { baseName, browserKey, inBrowser, isEdited, refresh, setText } from "./documents";
import * as drafts from "./drafts";
import { choose, complain, type Doc, state, update } from "./state";

const LARGEST_SOURCE = 4 << 20;

const TEMPLATE = `# Every core starts at main.

        .data
total:  .word 0

        .text
        .globl main
main:   coreid $t0                  # this core's number, from 0
        addiu $t0, $t0, 1
        faa   $t0, total            # add it to total, atomically

        li    $v0, 10               # halt this core
        syscall
`;

export function openProgram(sources: string[], example?: Example): void {
  const { choices, start } = state;
  const isOwn = sources[0] === start?.sources[0];
  const settings = { ...choices.settings };
  if (example && !choices.hasCores) settings.cores = String(example.cores);
  else if (isOwn && !choices.hasCores) delete settings.cores;
  const defines = (isOwn && start?.defines) || [];
  const breakpoints = choices.breakpoints.filter((breakpoint) => "file" in breakpoint);
  choose({ sources, settings, defines, breakpoints, schedule: null, watches: [] });
  update({ shown: sources[0], memoryAt: "", chosenLine: null });
  rebuild();
}

/** Adds a document under a name that hides no other text. */
function add(wanted: string, text: string): string {
  const isTaken = (name: string) => {
    const [doc, draft] = [state.docs.get(name), drafts.find(browserKey(name))];
    if (doc) return doc.home !== "browser" || (isEdited(doc) && doc.text !== text);
    return (draft && draft.text !== text) || state.start?.sources.includes(name);
  };
  let name = wanted;
  for (let n = 2; isTaken(name); n++) name = wanted.replace(/(\.[^.]*)?$/, `-${n}$1`);
  const doc = inBrowser(name, text);
  state.docs.set(name, doc);
  setText(doc, text);
  return name;
}

export function newProgram(): void {
  let name = "program.s";
  const isUsed = () => state.docs.has(name) || drafts.find(browserKey(name));
  for (let n = 2; isUsed(); n++) name = `program-${n}.s`;
  openProgram([add(name, TEMPLATE)]);
}

/** Goes back to edits of an earlier day. Those of a file that is not open become a copy. */
export function openDraft(draft: drafts.Draft): void {
  const isOpen = [...state.docs.values()].some((doc) => doc.key === draft.key);
  const name =
    draft.home === "disk" && !isOpen ? add(baseName(draft.name), draft.text) : draft.name;
  const example = state.start?.examples.find(({ file }) => file === name);
  openProgram([name], example);
}

function decode(bytes: ArrayBuffer): string {
  const [first, second] = new Uint8Array(bytes);
  const marks: Record<string, string> = { "255 254": "utf-16le", "254 255": "utf-16be" };
  const utf = marks[`${first} ${second}`] ?? "utf-8";
  try {
    return new TextDecoder(utf, { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder("latin1").decode(bytes);
  }
}

/** Sources become the program, `.inc` files may be included, and JSON is a schedule. */
export async function openFiles(files: File[]): Promise<void> {
  const sources: string[] = [];
  let schedule;
  for (const file of files) {
    const isSchedule = file.name.endsWith(".json");
    const fits = isSchedule || file.size <= LARGEST_SOURCE;
    const text = fits ? decode(await file.arrayBuffer()).replace(/\r\n?/g, "\n") : "\0";
    if (text.includes("\0")) {
      const advice = `Open an ELF file or a very long source with \`simsoc ui ${file.name}\`.`;
      return complain(`${file.name} cannot be edited here. ${advice}`);
    } else if (isSchedule || /^\s*\{\s*"schedule"/.test(text)) {
      schedule = { name: file.name, text };
    } else {
      const name = add(file.name, text);
      if (!/\.(inc|h)$/i.test(name)) sources.push(name);
    }
  }
  if (sources.length > 0) openProgram(sources);
  if (schedule) {
    // The schedule brings these.
    const brought = ["cores", "seed", "core.memory_model", "l1d.line"];
    const kept = Object.entries(state.choices.settings).filter(([key]) => !brought.includes(key));
    choose({ schedule, settings: Object.fromEntries(kept), defines: [], unit: "schedule" });
  }
  rebuild();
}

/** Goes back to the text on disk or in the bundle. Undo brings the edits back. */
export async function discardEdits(doc: Doc): Promise<void> {
  setText(doc, doc.saved);
  await refresh(doc).catch(complain);
  rebuild();
}

export function forget(doc: Doc): void {
  if (!confirm(`Remove ${doc.name} from this browser? Only a copy that you saved will remain.`))
    return;
  drafts.drop(doc.key);
  state.docs.delete(doc.name);
  const others = state.choices.sources.filter((name) => name !== doc.name);
  if (others.length > 0) openProgram(others);
  else openFirstProgram();
}

export function openFirstProgram(): void {
  const { sources = [], examples = [] } = state.start ?? {};
  const example = examples.find(({ name }) => name === "locks/ttas");
  if (sources.length > 0 || !example) openProgram(sources);
  else openProgram([example.file], example);
}

/** Notices changes that were made elsewhere: in another editor, or in another tab. */
export function watchOutside(): void {
  const look = async (matters: (doc: Doc) => boolean) => {
    const changed = await Promise.all([...state.docs.values()].filter(matters).map(refresh));
    if (changed.includes(true)) rebuild();
  };
  addEventListener("focus", () => look((doc) => doc.home === "disk").catch(complain));
  drafts.onChange((key) => look((doc) => doc.key === key).catch(complain));
  addEventListener("beforeunload", (event) => drafts.isUnsafe && event.preventDefault());
}
