// Asking the simulator. messages.d.ts has the types, generated from those of crates/workbench.

import type {
  Build,
  Moved,
  ReportProgress,
  Request,
  Saved,
  Start,
  StoredFile,
  View,
} from "./messages";

export interface Answers {
  start: Start;
  read: StoredFile;
  save: Saved;
  build: Build;
  look: View;
  move: Moved;
  type: object;
  press: object;
  report: ReportProgress;
}

export type Details<K> = Omit<Extract<Request, { do: K }>, "do">;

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

export async function ask<K extends Request["do"]>(
  what: K,
  details: Details<K>,
): Promise<Answers[K]> {
  const body = JSON.stringify({ do: what, ...details });
  const response = await fetch(address("/api"), { method: "POST", body }).catch(() => {
    const advice = "Start `simsoc ui` again: your edits are kept in this browser.";
    throw new Refusal(`The simulator does not answer. ${advice}`, 0);
  });
  const answer = await response.json();
  if (!response.ok) throw new Refusal(answer.error, response.status);
  return answer;
}
