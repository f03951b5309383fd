// Unsaved edits, kept in the browser from one keystroke to the next.

import type { Doc } from "./state";
import { isEmbedded, keys, recall, remove, store } from "./storage";

const PREFIX = "draft ";

export type Draft = Pick<Doc, "name" | "key" | "home" | "text" | "version" | "binary">;

/** Set once the browser has refused to keep an edit. */
export let isUnsafe = false;
/** The menu asks at every redraw. */
let listed: Draft[] | undefined;

export function keep({ name, key, home, text, version, binary }: Draft): void {
  listed = undefined;
  const draft = { name, key, home, text, version, binary };
  if (store("localStorage", PREFIX + key, draft) || isEmbedded) return;
  isUnsafe = true;
  throw new Error("This browser cannot keep your edits. Save them before you leave the page.");
}

export function drop(key: string): void {
  listed = undefined;
  remove(PREFIX + key);
}

export function find(key: string): Draft | undefined {
  return recall<Draft>("localStorage", PREFIX + key);
}

export function all(): Draft[] {
  const ours = () => keys().filter((key) => key.startsWith(PREFIX));
  return (listed ??= ours()
    .sort()
    .flatMap((key) => find(key.slice(PREFIX.length)) ?? []));
}

/** Calls `hear` when another tab changes a draft. */
export function onChange(hear: (key: string) => void): void {
  addEventListener("storage", ({ key }) => {
    listed = undefined;
    if (key?.startsWith(PREFIX) && !isEmbedded) hear(key.slice(PREFIX.length));
  });
}
