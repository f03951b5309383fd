// The texts in the editor, and keeping them in step with their drafts and with the disk.

import { strToU8, zipSync } from "fflate";

import { ask } from "./api";
import * as drafts from "./drafts";
import type { StoredFile } from "./messages";
import { complain, type Doc, state, update } from "./state";
import { CONFLICT, Refusal } from "./transport/transport";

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
export function inBrowser(name: string, text: string, binary = false): Doc {
  const file = { name, key: browserKey(name), text, version: "", binary, editable: !binary };
  return { ...file, home: "browser", saved: text, isStale: false };
}

export function unusedName(wanted: string): string {
  const isUsed = (name: string) => state.docs.has(name) || drafts.find(browserKey(name));
  let name = wanted;
  for (let n = 2; isUsed(name); n++) name = wanted.replace(/(\.[^./]*)?$/, `-${n}$1`);
  return name;
}

/** Adds a document under a name that hides no other text, and gives that name. */
export function addDoc(wanted: string, text: string, binary = false): string {
  const old = state.docs.get(wanted);
  const name = old?.home === "browser" && old.text === text ? wanted : unusedName(wanted);
  const doc = inBrowser(name, text, binary);
  state.docs.set(name, doc);
  setText(doc, text);
  return name;
}

/** Gives whether it has edits that the server has not seen. */
export async function load(name: string): Promise<boolean> {
  if (state.docs.has(name)) return false;
  const draft = drafts.find(browserKey(name));
  const doc = await ask("read", { name }).then(withDraft, (error) => {
    if (draft) return inBrowser(name, draft.text, draft.binary);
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
    download(baseName(name), standalone(doc));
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
export function standalone({ name, text, home }: Doc): string {
  if (home !== "bundled") return text;
  const folder = `file:///${name.replace("example:", "")}`;
  return text.replace(/^(\s*\.include\s+")(?!example:)([^"]+)/gm, (_, start, path) => {
    return `${start}example:${new URL(path, folder).pathname.slice(1)}`;
  });
}

export function baseName(name: string): string {
  return name.split(/[/\\:]/).at(-1) ?? name;
}

export function toBase64(bytes: Uint8Array): string {
  return btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
}

export function downloadZip(name: string, docs: Doc[]): void {
  const member = ({ name, text, binary }: Doc) => [
    name.replace(/^example:|^(\.*\/)+/, ""),
    strToU8(binary ? atob(text) : text, binary),
  ];
  download(name, new Uint8Array(zipSync(Object.fromEntries(docs.map(member)))));
}

export function download(name: string, text: BlobPart): void {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text], { type: "application/octet-stream" }));
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** Whether it is a protocol's table, and not some other TOML. */
export function isTable({ name, text }: Pick<Doc, "name" | "text">): boolean {
  return name.endsWith(".toml") && /^\s*\[(state|cache|home)\b/m.test(text);
}
