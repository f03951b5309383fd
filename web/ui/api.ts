// Asking the simulator. messages.d.ts has the types, generated from those of crates/workbench.

import type * as Messages from "./messages";
import { embedded } from "./transport/embedded";
import { http } from "./transport/http";

export interface Answers {
  start: Messages.Start;
  manual: [name: string, markdown: string][];
  read: Messages.StoredFile;
  save: Messages.Saved;
  build: Messages.Build;
  look: Messages.View;
  move: Messages.Moved;
  act: object;
  journal: Messages.JournalEntry[];
  report: Messages.ReportProgress;
  lab: Messages.LabSheet;
  play: Messages.Playground;
}

export interface Results {
  races: Messages.Verdict;
  prove: Messages.Proof;
  compare: Messages.Comparison;
  grade: Messages.Graded;
  check_table: Messages.Verdict;
}

export type Details<K> = Omit<Extract<Messages.Request | Messages.Task, { do: K }>, "do">;

const [module, worker] = ["module", "worker"].map((id) => document.getElementById(id)?.textContent);

/** This is simsoc.html, with no server behind it. */
export const isStandalone = Boolean(module);

const transport = module && worker ? embedded(module, worker) : http;

export function ask<K extends keyof Answers>(what: K, details: Details<K>): Promise<Answers[K]> {
  return transport.ask(JSON.stringify({ do: what, ...details })) as Promise<Answers[K]>;
}

export function carryOut<K extends keyof Results>(
  what: K,
  details: Details<K>,
  hear: (progress: string) => void,
  signal: AbortSignal,
): Promise<Results[K]> {
  const task = JSON.stringify({ do: what, ...details });
  return transport.carryOut(task, hear, signal) as Promise<Results[K]>;
}
