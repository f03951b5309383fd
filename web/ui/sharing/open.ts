// Opening what a link or a .simsoc file holds.

import { replay, run, setOptions } from "../control";
import { addDoc, baseName, inBrowser, isEdited, load } from "../documents";
import { setText, standalone, unusedName } from "../documents";
import type { Options, Panel } from "../messages";
import { PANELS } from "../panels/names";
import { openPlayground } from "../playground/games";
import { exampleOptions, openFirstProgram, openLab, openProgram, readLab } from "../programs";
import { attempt, choose, complain, state, subscribe, update } from "../state";
import { isEmbedded } from "../storage";
import { LONGEST_FRAGMENT, type Shared, unpack } from "./format";

export { parse as parseShared } from "./format";

const MOST_FILES = 500;

/** Gives `name` this text, or its bundled one. Work that was there gets another name, which it gives. */
async function put(name: string, text: string | undefined, binary: boolean): Promise<string[]> {
  if (name.startsWith("example:")) await load(name);
  const doc = state.docs.get(name);
  const wanted = text ?? doc?.saved ?? "";
  const isInTheWay = doc && doc.text !== wanted && (doc.home === "browser" || isEdited(doc));
  const moved = isInTheWay ? [addDoc(unusedName(baseName(name)), standalone(doc), doc.binary)] : [];
  const target = doc && doc.home !== "browser" ? doc : inBrowser(name, wanted, binary);
  state.docs.set(name, target);
  setText(target, wanted);
  return moved;
}

async function putFiles({ texts, binaries, unedited, starters }: Shared): Promise<void> {
  const files = [
    ...Object.entries(texts).map(([name, text]) => [name, text, false] as const),
    ...Object.entries(binaries).map(([name, text]) => [name, text, true] as const),
    ...unedited.flatMap((name) =>
      /^example:/.test(name) ? [[name, undefined, false] as const] : [],
    ),
  ];
  if (files.length > MOST_FILES) throw new Error(`A link may hold at most ${MOST_FILES} files.`);
  const moved = [];
  for (const [name, text, binary] of files) {
    if (!(starters.includes(name) && state.docs.has(name)))
      moved.push(...(await put(name, text, binary)));
  }
  if (moved.length > 0) complain(`What you had here before is kept as ${moved.join(", ")}.`);
}

function choosePanel(panel: string | null): void {
  if (PANELS.includes(panel as Panel)) choose({ panel: panel as Panel });
}

export async function openShared(shared: Shared): Promise<void> {
  const { sources, options, schedule, lab, journal, cycle, core, breakpoints, display } = shared;
  await putFiles(shared);
  if (lab && shared.starters.length > 0) return openLab(lab);
  const sheet = lab ? await readLab(lab) : undefined;
  if (sources.length > 0) openProgram(sources, options);
  else if (state.choices.sources.length === 0) openFirstProgram();
  const { notice } = state;
  if (shared.playground) return openPlayground(shared.playground);
  const { base = "", size = "", unit = "" } = display;
  choose({ lab, breakpoints, display: { base, size, unit } });
  if (schedule) choose({ schedule: { file: schedule, options }, unit: "schedule" });
  choosePanel(shared.panel);
  update({ lab: sheet, shown: sheet?.answer ?? state.shown });
  replay(journal, cycle, core);
  update({ notice });
}

/** `options`, with what the fragment says in plain words. */
function withPlain(options: Options, plain: URLSearchParams): Options {
  const flags = ["cores", "protocol", "seed"].flatMap((key) =>
    plain.has(key) ? [[key, plain.get(key)]] : [],
  );
  const set = plain.getAll("set").map((pair) => [pair.split("=")[0], pair.replace(/^[^=]*=?/, "")]);
  return {
    ...options,
    preset: plain.get("preset") ?? options.preset,
    settings: { ...options.settings, ...Object.fromEntries([...set, ...flags]) },
    defines: [...options.defines, ...plain.getAll("D")],
  };
}

function findExample(name: string) {
  const wanted = name.replace(/^example:|\.s$/g, "");
  const examples = state.start?.examples ?? [];
  const namesakes = examples.filter((example) => baseName(example.name) === wanted);
  const found = examples.find((example) => example.name === wanted);
  const example = found ?? (namesakes.length === 1 ? namesakes[0] : undefined);
  if (example) return example;
  throw new Error(`No example is called \`${wanted.slice(0, 80)}\`. The menu lists them.`);
}

/** Gives whether the fragment names anything. */
async function openFragment(fragment: string): Promise<boolean> {
  if (fragment.length > LONGEST_FRAGMENT) throw new Error("This link is longer than 256 KiB.");
  const plain = new URLSearchParams(fragment);
  const [packed, name, lab, tables] = ["z", "example", "lab", "playground"].map((key) =>
    plain.get(key),
  );
  if (packed) {
    await openShared(unpack(packed));
  } else if (lab) {
    await openLab(lab);
  } else if (name) {
    const example = findExample(name);
    openProgram([example.file], exampleOptions(example));
  } else if (typeof tables === "string") {
    if (state.choices.sources.length === 0) openFirstProgram();
    const protocols = (tables || "mesi").split(",").slice(0, 2);
    const [caches, moves] = [Number(plain.get("cores")) || 3, plain.get("moves") ?? ""];
    openPlayground({ protocols, caches, moves });
    return true;
  } else {
    return false;
  }
  if (!packed) setOptions(withPlain(state.choices.options, plain));
  choosePanel(plain.get("panel"));
  const cycle = Number(plain.get("cycle"));
  if (plain.get("run") === "1") run();
  else if (!packed && Number.isSafeInteger(cycle) && cycle > 0) replay([], cycle, 0);
  return true;
}

/** What a link has set up, apart from the cycle. */
function setup(): unknown[] {
  const { sources, options, playground, isInPlayground } = state.choices;
  const edits = [...state.docs.values()].filter((doc) => doc.home === "browser" || isEdited(doc));
  return [sources, options, playground, isInPlayground, ...edits.map((doc) => doc.text)];
}

let linked: unknown[] | undefined;

/** Gives whether the address has a link, and it has been opened. */
export async function followLink(): Promise<boolean> {
  linked = undefined;
  const isOpened = await openFragment(location.hash.slice(1)).catch(
    (error) => void complain(error),
  );
  if (isOpened && !isEmbedded) linked = setup();
  return Boolean(isOpened);
}

/** A link leaves the address at the first change, so that a reload does not undo the change. */
export function watchLinks(): void {
  addEventListener("hashchange", () => attempt(followLink()));
  subscribe(() => {
    const now = linked && setup();
    if (!now || (now.length === linked?.length && now.every((part, at) => part === linked?.[at])))
      return;
    linked = undefined;
    history.replaceState(null, "", location.href.split("#")[0]);
  });
}
