// The texts in the editor, and keeping them in step with their drafts and with the disk.

import { ask, CONFLICT, Refusal } from "./api";
import * as drafts from "./drafts";
import type { StoredFile } from "./messages";
import { complain, type Doc, state, update } from "./state";

export const browserKey = (name: string) => `browser:${name}`;

export function isEdited(doc: Doc): boolean {
  return doc.text !== doc.saved;
}

function withDraft(file: StoredFile): Doc {
  const doc = { ...file, saved: file.text, isStale: false };
  const draft = file.editable ? drafts.find(file.key) : undefined;
  if (draft?.text === file.text) drafts.drop(file.key);
  if (!draft || draft.text === file.text) return doc;
  const isStale = file.home === "disk" && draft.version !== file.version;
  return { ...doc, text: draft.text, version: draft.version, isStale };
}

/** A document with no file behind it. */
export function inBrowser(name: string, text: string): Doc {
  const file = { name, key: browserKey(name), text, version: "", binary: false, editable: true };
  return { ...file, home: "browser", saved: text, isStale: false };
}

/** Gives whether it has edits that the server has not seen. */
export async function load(name: string): Promise<boolean> {
  if (state.docs.has(name)) return false;
  const draft = drafts.find(browserKey(name));
  const doc = await ask("read", { name }).then(withDraft, (error) => {
    if (draft) return inBrowser(name, draft.text);
    throw error;
  });
  if (!state.docs.has(name)) state.docs.set(name, doc);
  return isEdited(doc);
}

export function setText(doc: Doc, text: string): void {
  doc.text = text;
  try {
    if (isEdited(doc) || doc.home === "browser") drafts.keep(doc);
    else drafts.drop(doc.key);
  } catch (error) {
    complain(error);
  }
}

/** Takes in what the disk and other tabs have now. Gives whether the text changed. */
export async function refresh(doc: Doc): Promise<boolean> {
  const { text, version } = doc;
  const draft = drafts.find(doc.key);
  const fresh =
    doc.home === "browser"
      ? { text: draft?.text ?? text }
      : withDraft(await ask("read", { name: doc.name }));
  // An edit or a save has come in between, or the draft is not to be trusted.
  if (doc.text !== text || doc.version !== version || (drafts.isUnsafe && isEdited(doc))) {
    return false;
  }
  // What is in the editor may be all that is left of a deleted file.
  if ("version" in fresh && fresh.version === "" && version !== "") {
    Object.assign(doc, { saved: "", version: "" });
    setText(doc, text);
  } else {
    Object.assign(doc, fresh);
  }
  update();
  return doc.text !== text || (doc.binary && doc.version !== version);
}

export async function save(doc: Doc, overwrite = false): Promise<void> {
  const { name, text } = doc;
  if (doc.home !== "disk") {
    download(baseName(name), doc.home === "bundled" ? standalone(doc) : text);
    if (doc.home === "browser") doc.saved = text;
    return update();
  }
  try {
    const { version } = overwrite ? await ask("read", { name }) : doc;
    const written = await ask("save", { name, text, version });
    Object.assign(doc, { saved: text, version: written.version, isStale: false });
    setText(doc, doc.text);
  } catch (error) {
    if (error instanceof Refusal && error.status === CONFLICT) doc.isStale = true;
    else complain(error);
  }
  update();
}

/** An example's text, with includes that are found from any folder. */
function standalone({ name, text }: Doc): string {
  const folder = `file:///${name.replace("example:", "")}`;
  return text.replace(/^(\s*\.include\s+")(?!example:)([^"]+)/gm, (_, start, path) => {
    return `${start}example:${new URL(path, folder).pathname.slice(1)}`;
  });
}

export function baseName(name: string): string {
  return name.split(/[/\\:]/).at(-1) ?? name;
}

export function download(name: string, text: string): void {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text], { type: "application/octet-stream" }));
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
