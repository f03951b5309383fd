// Long work that runs beside the page, with its progress and its result.

import { carryOut, type Details, type Results } from "../api";
import { askRun } from "../control";
import { freeProject } from "../project";
import { state, update } from "../state";

export interface Job<T> {
  /** Set while it runs. */
  stop?: () => void;
  started: number;
  progress: string;
  result?: T;
  error?: string;
  wasStopped?: boolean;
  /** The project that it was asked of. */
  subject: string;
}

export const jobs: { [K in keyof Results]?: Job<Results[K]> } = {};

const subject = () => JSON.stringify(freeProject());

/** Whether the text or the settings have changed since. */
export const isOutdated = (job: Job<unknown>) => job.subject !== subject();

/** Replaces the last job of its kind. */
export async function startJob<K extends keyof Results>(
  what: K,
  details: () => Details<K> | Promise<Details<K>>,
): Promise<void> {
  jobs[what]?.stop?.();
  const control = new AbortController();
  const stop = () => control.abort();
  const job: Job<Results[K]> = { stop, started: Date.now(), progress: "", subject: subject() };
  Object.assign(jobs, { [what]: job });
  const ticks = setInterval(update, 250);
  update();
  try {
    const hear = (progress: string) => (job.progress = progress);
    job.result = await carryOut(what, await details(), hear, control.signal);
  } catch (error) {
    job.wasStopped = control.signal.aborted;
    if (!job.wasStopped) job.error = error instanceof Error ? error.message : String(error);
  }
  clearInterval(ticks);
  job.stop = undefined;
  update();
}

export function forgetResults(...kinds: (keyof Results)[]): void {
  for (const what of kinds.length > 0 ? kinds : (Object.keys(jobs) as (keyof Results)[])) {
    jobs[what]?.stop?.();
    jobs[what] = undefined;
  }
}

/** The lines that have been typed to the run, which a job gets as its input. */
export async function typedInput(): Promise<string> {
  const journal = state.build?.run && !state.isOutdated ? await askRun("journal", {}) : [];
  return journal.map(({ action }) => (action.kind === "type" && action.text) || "").join("");
}
