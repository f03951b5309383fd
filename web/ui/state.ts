// All that the page knows. Components draw it; programs.ts, control.ts and tools/ change it.

import { isStandalone } from "./api";
import type {
  Breakpoint,
  Build,
  DisplaySettings,
  Home,
  LabSheet,
  Options,
  Panel,
  Place,
  Program,
  ScheduleFile,
  Start,
  StoredFile,
  View,
  WatchedPlace,
} from "./messages";
import { recall, store } from "./storage";

export interface Doc extends Omit<StoredFile, "home"> {
  /** The text of a binary file that lives in the browser is Base64. */
  home: Home | "browser";
  /** `text` as it was read or last saved. */
  saved: string;
  /** The disk has another version than the one that the edits started from. */
  isStale: boolean;
}

export type Unit =
  "cycle" | "instruction" | "transaction" | "invalidation" | "message" | "outcome" | "schedule";

/** What takes the place of the machine, on the right. */
export type Tool = "races" | "prove" | "lab";

export interface PlaygroundChoices {
  protocols: string[];
  caches: number;
  moves: string;
}

/** What a reload brings back, besides the edits. */
export interface Choices {
  sources: string[];
  /** Files that have a tab although the program does not read them. */
  extras: string[];
  options: Options;
  /** The options that the user's own programs had when they were left, by their first source. */
  left: Record<string, Options>;
  /** A schedule to follow, with the options that it was found under. */
  schedule: { file: ScheduleFile; options: Options } | null;
  lab: string | null;
  tool: Tool | null;
  isInPlayground: boolean;
  playground: PlaygroundChoices;
  breakpoints: Breakpoint[];
  watches: WatchedPlace[];
  unit: Unit;
  panel: Panel;
  hex: boolean;
  display: DisplaySettings;
  /** A name from speeds.ts. */
  speed: string;
}

export const NO_OPTIONS: Options = {
  preset: "default",
  settings: {},
  defines: [],
  args: [],
  jitter: null,
};

const choices: Choices = {
  sources: [],
  extras: [],
  options: NO_OPTIONS,
  left: {},
  schedule: null,
  lab: null,
  tool: null,
  isInPlayground: false,
  playground: { protocols: ["msi", "mesi"], caches: 3, moves: "" },
  breakpoints: [],
  watches: [],
  unit: "instruction",
  panel: "memory",
  hex: false,
  display: { base: "", size: "", unit: "" },
  speed: "auto",
};

export const state = {
  choices,
  start: undefined as Start | undefined,
  docs: new Map<string, Doc>(),
  /** The name of the document in the editor. */
  shown: "",
  /** A line for the editor to scroll to; a new object each time. */
  reveal: undefined as (Place & { column?: number; focus?: boolean }) | undefined,
  build: undefined as Build | undefined,
  /** The text or the settings have changed since `build`. */
  isOutdated: true,
  /** These two outlive a failed build, so that the picture does not vanish while one types. */
  program: undefined as Program | undefined,
  view: undefined as View | undefined,
  previous: undefined as View | undefined,
  settings: {} as Record<string, string>,
  lab: undefined as LabSheet | undefined,
  core: 0,
  memoryAt: "",
  chosenLine: null as number | null,
  activity: "paused" as "paused" | "stepping" | "running" | "playing",
  /** The requests that are under way or waiting their turn. */
  jobs: 0,
  why: null as string | null,
  notice: null as string | null,
  dialog: null as "help" | "report" | "compare" | "share" | null,
};

const listeners = new Set<() => void>();

export function subscribe(listener: () => void): void {
  listeners.add(listener);
}

export function update(change: Partial<typeof state> = {}): void {
  Object.assign(state, change);
  listeners.forEach((listener) => listener());
}

const KEY = `choices 2 ${isStandalone ? "" : location.search}`;

/** A tab has its own choices. With no command line to go by, a new one starts from the latest. */
export function choose(change: Partial<Choices>): void {
  Object.assign(choices, change);
  store("sessionStorage", KEY, choices);
  if (isStandalone) store("localStorage", KEY, choices);
  update();
}

/** Gives whether there were any. */
export function recallChoices(): boolean {
  const kept = recall<Choices>("sessionStorage", KEY) ?? recall<Choices>("localStorage", KEY);
  Object.assign(choices, kept);
  return choices.sources.length > 0;
}

export function complain(error: unknown): void {
  update({ notice: error instanceof Error ? error.message : String(error) });
}

/** Counts as a job until it is over, and shows its failure. */
export function attempt(work: Promise<unknown>): Promise<void> {
  update({ jobs: state.jobs + 1 });
  return work.catch(complain).then(() => update({ jobs: state.jobs - 1 }));
}
