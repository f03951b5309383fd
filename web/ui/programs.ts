// Choosing the program: an example, a lab, the command line's files, or one from this browser.
// Each comes with its own options.

import { ask } from "./api";
import { rebuild } from "./control";
import { addDoc, baseName, load, unusedName } from "./documents";
import type * as drafts from "./drafts";
import type { Example, Options } from "./messages";
import { pageTexts } from "./project";
import { choose, NO_OPTIONS, state, update } from "./state";
import { forgetResults } from "./tools/jobs";

export const FIRST_PROGRAM = "example:sum.s";

const TEMPLATE = `# Every core starts at main.

        .data
text:   .asciiz "Hello\\n"

        .text
        .globl main
main:   la    $a0, text
        li    $v0, 4                # print a string
        syscall

        li    $v0, 10               # halt this core
        syscall
`;

/** A command line with no program sets the machine for all of them. */
function onMachine(options: Options): Options {
  const { start } = state;
  if (!start || start.sources.length > 0) return options;
  const isFree = ([key]: [string, string]) => start.given && !start.given.includes(key);
  const preset = start.given && options.preset !== "default" ? options.preset : null;
  const settings = Object.fromEntries(Object.entries(options.settings).filter(isFree));
  return { ...options, preset, settings };
}

function launchOptions(): Options {
  const { preset, settings, defines, args, jitter } = state.start ?? NO_OPTIONS;
  return { preset, settings, defines, args, jitter };
}

/** The machine of its first suggestion that has several cores, with the source's own constants. */
export function exampleOptions({ suggestions }: Example): Options {
  const shared = suggestions.find(({ options }) => Number(options.settings.cores) > 1);
  return onMachine({ ...((shared ?? suggestions[0])?.options ?? NO_OPTIONS), defines: [] });
}

function optionsOf(source: string): Options {
  const { choices, start } = state;
  const example = start?.examples.find(({ file }) => file === source);
  if (Object.hasOwn(choices.left, source)) return choices.left[source] ?? NO_OPTIONS;
  if (source === start?.sources[0]) return launchOptions();
  return example ? exampleOptions(example) : onMachine(NO_OPTIONS);
}

export function openProgram(sources: string[], options?: Options, extras: string[] = []): void {
  const { choices } = state;
  const [old] = choices.sources;
  if (old && !old.startsWith("example:"))
    choices.left = { ...choices.left, [old]: choices.options };
  forgetResults();
  choose({
    sources,
    extras,
    options: options ?? optionsOf(sources[0] ?? ""),
    breakpoints: choices.breakpoints.filter((breakpoint) => "file" in breakpoint),
    schedule: null,
    watches: [],
    lab: null,
    tool: null,
    isInPlayground: false,
    display: { base: "", size: "", unit: "" },
    speed: "auto",
    panel: choices.panel === "display" ? "memory" : choices.panel,
  });
  update({ shown: sources[0], memoryAt: "", chosenLine: null, lab: undefined, core: 0 });
  rebuild();
}

export function openFirstProgram(): void {
  const { sources = [], schedule } = state.start ?? {};
  openProgram(sources.length > 0 ? sources : [FIRST_PROGRAM]);
  if (schedule)
    choose({ schedule: { file: schedule, options: launchOptions() }, unit: "schedule" });
}

export function newProgram(): void {
  openProgram([addDoc(unusedName("program.s"), TEMPLATE)], onMachine(NO_OPTIONS));
}

/** Goes back to edits of an earlier day. Those of a file that is not open become a copy. */
export function openDraft(draft: drafts.Draft): void {
  const isOpen = [...state.docs.values()].some((doc) => doc.key === draft.key);
  const isCopied = draft.home === "disk" && !isOpen;
  openProgram([isCopied ? addDoc(baseName(draft.name), draft.text) : draft.name]);
}

/** Fetches the handout of the lab `name`, which is bundled or a folder of this browser's. */
export async function readLab(name: string) {
  const lab = await ask("lab", { name, files: pageTexts() });
  await Promise.all([lab.answer, ...lab.sources].map(load));
  return lab;
}

export async function openLab(name: string): Promise<void> {
  const lab = await readLab(name);
  openProgram(lab.sources, lab.options);
  choose({ lab: name, tool: "lab" });
  update({ lab, shown: lab.answer });
}
