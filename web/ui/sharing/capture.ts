// What is on show, in the form that a link or a file holds.

import { askRun } from "../control";
import { isEdited } from "../documents";
import type { Options } from "../messages";
import { openDocs, presentOptions, textsOf } from "../project";
import { type Doc, NO_OPTIONS, state } from "../state";
import { FORMAT, type Shared } from "./format";

const NOTHING: Shared = {
  format: FORMAT,
  sources: [],
  texts: {},
  binaries: {},
  unedited: [],
  options: NO_OPTIONS,
  schedule: null,
  lab: null,
  starters: [],
  journal: [],
  cycle: 0,
  core: 0,
  panel: "",
  display: {},
  breakpoints: [],
  playground: null,
};

/** The program's files, and those of its lab that students get: never the private ones. */
export function sharedDocs(): Doc[] {
  const { isInPlayground, playground } = state.choices;
  const named = (names: string[]) => names.flatMap((name) => state.docs.get(name) ?? []);
  if (isInPlayground) return named(playground.protocols);
  const docs = new Set([...openDocs(), ...named(state.lab?.files ?? [])]);
  return [...docs].filter(({ name }) => !(state.lab && /(^|\/)private\//i.test(name)));
}

function files(): Pick<Shared, "texts" | "binaries" | "unedited"> {
  const docs = sharedDocs();
  const unreadable = docs.find((doc) => doc.binary && doc.home === "disk");
  if (unreadable) throw new Error(`To share ${unreadable.name}, add it with Open first.`);
  const isAsBundled = (doc: Doc) => doc.home === "bundled" && !isEdited(doc);
  const unedited = docs.filter(isAsBundled).map(({ name }) => name);
  return { ...textsOf(docs.filter((doc) => !isAsBundled(doc))), unedited };
}

/** The other side has no command line, so what this one's gave is spelt out. */
function portable(options: Options): Options {
  if (options.preset !== null) return options;
  const given = state.start?.given;
  const settings = Object.entries(state.settings).filter(([key]) => !given || given.includes(key));
  return {
    ...options,
    preset: "default",
    settings: { ...Object.fromEntries(settings), ...options.settings },
  };
}

export async function captureMoment(): Promise<Shared> {
  const { sources, schedule, lab, panel, display, breakpoints, ...choices } = state.choices;
  if (choices.isInPlayground) return { ...NOTHING, ...files(), playground: choices.playground };
  const cycle = state.build?.run ? (state.view?.cycle ?? 0) : 0;
  const journal = state.build?.run ? await askRun("journal", {}) : [];
  const isOpen = (file: string) => sharedDocs().some(({ name }) => name === file);
  return {
    ...NOTHING,
    ...{ ...files(), sources, lab, panel, display, cycle, journal, core: state.core },
    options: portable(presentOptions()),
    schedule: schedule?.file ?? null,
    breakpoints: breakpoints.filter((at) => !("file" in at) || isOpen(at.file)),
  };
}

/** The open lab, for students to start from. A bundled one has its bundled starter. */
export function captureLab(): Shared {
  const { lab } = state.choices;
  const starters = state.lab ? [state.lab.answer] : [];
  return {
    ...NOTHING,
    ...textsOf(sharedDocs().filter((doc) => doc.home !== "bundled")),
    lab,
    starters,
  };
}
