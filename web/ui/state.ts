// All that the page knows. Components draw it; files.ts and control.ts change it.

import type {
  Breakpoint,
  Build,
  DisplaySettings,
  Home,
  Panel,
  Place,
  Program,
  ScheduleFile,
  Start,
  StoredFile,
  View,
  WatchedPlace,
} from "./messages";

export interface Doc extends Omit<StoredFile, "home"> {
  home: Home | "browser";
  /** `text` as it was read or last saved. */
  saved: string;
  /** The disk has another version than the one that the edits started from. */
  isStale: boolean;
}

export type Unit = "cycle" | "instruction" | "transaction" | "invalidation" | "schedule";

/** What a reload brings back, besides the edits. */
export interface Choices {
  sources: string[];
  schedule: ScheduleFile | null;
  preset: string | null;
  settings: Record<string, string>;
  defines: string[];
  /** If not, an example brings its own number of cores. */
  hasCores: boolean;
  breakpoints: Breakpoint[];
  watches: WatchedPlace[];
  unit: Unit;
  panel: Panel;
  hex: boolean;
  display: DisplaySettings;
  /** How many times slower than real time a program that draws or polls runs; 0 for no limit. */
  slowdown: number;
}

const choices: Choices = {
  sources: [],
  schedule: null,
  preset: null,
  settings: {},
  defines: [],
  hasCores: false,
  breakpoints: [],
  watches: [],
  unit: "instruction",
  panel: "registers",
  hex: false,
  display: { base: "", size: "", unit: "" },
  slowdown: 1,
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
  core: 0,
  memoryAt: "",
  chosenLine: null as number | null,
  activity: "paused" as "paused" | "stepping" | "running" | "playing",
  /** The requests that are under way or waiting their turn. */
  jobs: 0,
  why: null as string | null,
  notice: null as string | null,
  dialog: null as "help" | "report" | null,
};

const listeners = new Set<() => void>();

export function subscribe(listener: () => void): void {
  listeners.add(listener);
}

export function update(change: Partial<typeof state> = {}): void {
  Object.assign(state, change);
  listeners.forEach((listener) => listener());
}

export function choose(change: Partial<Choices>): void {
  Object.assign(choices, change);
  try {
    sessionStorage.setItem(`choices ${location.search}`, JSON.stringify(choices));
  } catch {
    // Only a convenience: edits are kept elsewhere.
  }
  update();
}

/** Gives whether this is a reload. */
export function recallChoices(): boolean {
  try {
    const kept = sessionStorage.getItem(`choices ${location.search}`);
    Object.assign(choices, JSON.parse(kept ?? "{}"));
    return kept !== null;
  } catch {
    return false;
  }
}

export function complain(error: unknown): void {
  update({ notice: error instanceof Error ? error.message : String(error) });
}
