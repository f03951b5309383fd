// What the server says. crates/cli/workbench writes these.

export interface Place {
  file: string;
  line: number;
}

export interface ScheduleFile {
  name: string;
  text: string;
}

export interface Example {
  name: string;
  file: string;
  summary: string;
  cores: number;
}

export interface Start {
  sources: string[];
  defines: string[];
  schedule: ScheduleFile | null;
  has_cores: boolean;
  examples: Example[];
  presets: string[];
  keys: { key: string; choices: string[]; help: string | null }[];
  instructions: { name: string; syntax: string; meaning: string }[];
}

export interface StoredFile {
  name: string;
  /** Tells it from a file of the same name in another folder. */
  key: string;
  text: string;
  version: string;
  home: "disk" | "bundled" | "browser";
  binary: boolean;
  editable: boolean;
}

export interface Problem {
  severity: "error" | "warning";
  message: string;
  remarks: string[];
  place: (Place & { column: number; length: number }) | null;
}

export interface LineState {
  name: string;
  description: string;
  dirty: boolean;
  exclusive: boolean;
}

export interface Program {
  command: string;
  protocol: string;
  states: LineState[];
  directory: boolean;
  code_lines: Record<string, number[]>;
  schedule: { core: number; text: string }[] | null;
}

export interface Build {
  diagnostics: Problem[];
  files: string[];
  error?: string;
  settings?: Record<string, string>;
  run?: number;
  program?: Program;
}

export interface Core {
  pc: number;
  place: Place | null;
  next: string | null;
  halted: boolean;
  stall: string | null;
  instructions: number;
  reservation: string | null;
  stores: [string, number][];
  write_back: string | null;
}

export interface Line {
  addr: number;
  /** The word that the bus last asked for. */
  focus: number;
  names: string[];
  memory: number[];
  copies: ({ state: number; words: number[] } | null)[];
}

export interface Grant {
  cycle: number;
  done: number;
  waited: number;
  core: number;
  kind: string;
  name: string;
  place: Place | null;
  supplier: number | "L2" | "memory" | "device" | null;
  invalidated: number[];
  updated: number[];
}

export interface Party {
  who: string;
  core: number;
}

/** A barrier has no holders. */
export interface Lock {
  name: string;
  holders?: Party[];
  waiters: Party[];
  violations: number;
}

export interface Slot {
  cycle: number;
  cycles: number;
  text?: string;
  stall?: string;
}

export interface View {
  cycle: number;
  instructions: number;
  transactions: number;
  busy_cycles: number;
  cores: Core[];
  lines: Line[];
  queue: { core: number; name: string; waited: number }[];
  under_way: Grant[];
  lock_memory: { index: number; label: string | null; value: number }[];
  locks: Lock[];
  latest:
    | (Grant & {
        sentence: string;
        line: number;
        changes: { core: number; from: number; to: number }[];
      })
    | null;
  core: number;
  registers: {
    general: number[];
    labels: (string | null)[];
    special: [string, number][];
    floating: number[];
  };
  memory?: {
    rows: {
      addr: number;
      name: string | null;
      size: number;
      /** What names the row in a request. */
      at: string;
      words: (number | null)[] | null;
      bytes: (number | null)[];
    }[];
    left_out?: number;
    error?: string;
  };
  cache?: {
    lines: {
      addr: number;
      name: string;
      set: number | null;
      way: number | null;
      state: number;
      words: number[];
    }[];
    held: number;
    accesses: number;
    misses: number;
    invalidations: number;
    chosen: Line | null;
  };
  pipeline?: Slot[];
  log?: Grant[];
  code?: { addr: number; word: number; text: string; label: string | null; place: Place | null }[];
  console: {
    parts: { text: string; typed: boolean }[];
    skipped: number;
    overflowed: boolean;
    wanted_a_file: boolean;
    waiting: boolean;
  };
  end: { outcome: string; status: number; core: number | null; problems: string } | null;
  move: number | null;
}

export interface Moved {
  arrived: boolean;
  why: string | null;
  view: View;
}

export const CONFLICT = 409;
export const GONE = 410;

export class Refusal extends Error {
  /** 0 if the server did not answer. */
  readonly status: number;

  constructor(message: string, status: number) {
    super(message);
    this.status = status;
  }
}

const token = new URLSearchParams(location.search).get("token") ?? "";

export function address(path: string, query: Record<string, string> = {}): string {
  return `${path}?${new URLSearchParams({ token, ...query })}`;
}

export async function ask<T>(what: string, details: object = {}): Promise<T> {
  const body = JSON.stringify({ do: what, ...details });
  const response = await fetch(address("/api"), { method: "POST", body }).catch(() => {
    const advice = "Start `simsoc ui` again: your edits are kept in this browser.";
    throw new Refusal(`The simulator does not answer. ${advice}`, 0);
  });
  const answer = await response.json();
  if (!response.ok) throw new Refusal(answer.error, response.status);
  return answer;
}
