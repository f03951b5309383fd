// Unsaved edits, kept in the browser from one keystroke to the next.

import type { Doc } from "./state";

const PREFIX = "draft ";

export type Draft = Pick<Doc, "name" | "key" | "home" | "text" | "version">;

/** Set once the browser has refused to keep an edit. */
export let isUnsafe = false;

export function keep({ name, key, home, text, version }: Draft): void {
  try {
    localStorage.setItem(PREFIX + key, JSON.stringify({ name, key, home, text, version }));
  } catch {
    isUnsafe = true;
    throw new Error("This browser cannot keep your edits. Save them before you leave the page.");
  }
}

function attempt<T>(act: () => T): T | undefined {
  try {
    return act();
  } catch {
    return undefined;
  }
}

export function drop(key: string): void {
  attempt(() => localStorage.removeItem(PREFIX + key));
}

export function find(key: string): Draft | undefined {
  return attempt(() => JSON.parse(localStorage.getItem(PREFIX + key) ?? "") as Draft);
}

export function all(): Draft[] {
  const keys = attempt(() => Object.keys(localStorage)) ?? [];
  const ours = keys.filter((key) => key.startsWith(PREFIX)).sort();
  return ours.flatMap((key) => find(key.slice(PREFIX.length)) ?? []);
}

/** Calls `hear` when another tab changes a draft. */
export function onChange(hear: (key: string) => void): void {
  addEventListener("storage", ({ key }) => {
    if (key?.startsWith(PREFIX)) hear(key.slice(PREFIX.length));
  });
}
