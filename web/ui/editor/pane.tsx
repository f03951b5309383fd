// The editor with its tabs, and what is wrong with the program.

import { useLayoutEffect, useRef, useState } from "preact/hooks";

import { showPanel } from "../control";
import { baseName, isEdited, save } from "../documents";
import { addFile, discardEdits, forget, rename } from "../files";
import { classes, CoreChip, Sentence, SourceLink, Tabs } from "../parts";
import { tryTable } from "../playground/games";
import { openDocs } from "../project";
import { choose, type Doc, state, update } from "../state";
import { showInEditor } from "./editor";

const MOST_CHIPS = 3;

function TabLabel({ doc }: { doc: Doc }) {
  const cores = (state.view?.cores ?? []).flatMap(({ place, halted }, core) =>
    place?.file === doc.name && !halted ? core : [],
  );
  const hasError = state.build?.diagnostics.some(({ place }) => place?.file === doc.name);
  return (
    <>
      <span class={classes(hasError && "ill")}>{baseName(doc.name)}</span>
      {isEdited(doc) && <i class="edited" role="img" aria-label="edited" />}
      {doc.name !== state.shown &&
        cores.slice(0, MOST_CHIPS).map((core) => <CoreChip core={core} />)}
      {doc.name !== state.shown && cores.length > MOST_CHIPS && (
        <span class="chip more">+{cores.length - MOST_CHIPS}</span>
      )}
    </>
  );
}

function Conflict({ doc }: { doc: Doc }) {
  return (
    <div class="conflict" role="alert">
      <span>{baseName(doc.name)} has changed on disk since you began to edit it.</span>
      <button onClick={() => discardEdits(doc)}>Load it</button>
      <button onClick={() => save(doc, true)}>Overwrite it</button>
    </div>
  );
}

function Problems() {
  const { diagnostics = [], error, culprit } = state.build ?? {};
  if (diagnostics.length === 0 && !error) return null;
  return (
    <ul class="problems" aria-label="Problems" aria-live="polite">
      {error && (
        <li class="error">
          <span>
            <Sentence text={error} />
          </span>
          {culprit && (
            <button class="link" onClick={() => (choose({ tool: null }), showPanel("machine"))}>
              Show the setting
            </button>
          )}
        </li>
      )}
      {diagnostics.map(({ severity, place, message, remarks }) => (
        <li class={severity}>
          {place && <SourceLink place={place} />}
          <span>
            <Sentence text={message} />
            {remarks.map((remark) => (
              <small>
                <Sentence text={remark} />
              </small>
            ))}
          </span>
        </li>
      ))}
    </ul>
  );
}

function Actions({ doc }: { doc: Doc }) {
  const [isNaming, setNaming] = useState(false);
  const input = useRef<HTMLInputElement>(null);
  useLayoutEffect(() => {
    input.current?.focus();
    input.current?.select();
  }, [isNaming]);
  const hear = (event: KeyboardEvent) => {
    if (event.key === "Enter") rename(doc, input.current?.value.trim() ?? "");
    if (event.key === "Enter" || event.key === "Escape") setNaming(false);
  };
  if (isNaming) {
    return (
      <input
        ref={input}
        aria-label="File name"
        defaultValue={doc.name}
        onKeyDown={hear}
        onBlur={() => setNaming(false)}
      />
    );
  }
  const isOwn = doc.home === "browser" && !state.lab;
  const action = (name: string, act: () => void, title?: string) => (
    <button class="quiet" title={title} onClick={act}>
      {name}
    </button>
  );
  return (
    <>
      {doc.name === state.settings.protocol && action("Check the table", () => tryTable(doc.name))}
      {isOwn && action("Add a file", addFile)}
      {isOwn && action("Rename", () => setNaming(true))}
      {isOwn && action("Remove", () => forget(doc))}
      {!isOwn &&
        isEdited(doc) &&
        action("Revert", () => discardEdits(doc), "Undo brings the edits back")}
      {state.lab &&
        state.choices.tool !== "lab" &&
        action("Handout", () => choose({ tool: "lab" }))}
    </>
  );
}

export function SourcePane() {
  const parent = useRef<HTMLDivElement>(null);
  const docs = openDocs().filter((doc) => !doc.binary);
  const doc = docs.find(({ name }) => name === state.shown) ?? docs[0];
  useLayoutEffect(() => {
    if (parent.current && doc) showInEditor(parent.current, doc);
  });
  const tabs = docs.map((doc) => ({
    id: doc.name,
    title: doc.name,
    content: <TabLabel doc={doc} />,
  }));
  return (
    <section class="pane source" aria-label="Editor">
      <div class="bar">
        <Tabs
          label="Files"
          tabs={tabs}
          chosen={doc?.name ?? ""}
          choose={(shown) => update({ shown })}
        />
        {doc && <Actions key={doc.name} doc={doc} />}
      </div>
      {doc?.isStale && <Conflict doc={doc} />}
      <div class="editor" ref={parent} hidden={!doc} />
      {!doc && state.build && (
        <p class="empty">This program comes with no source. Its instructions are under Code.</p>
      )}
      <Problems />
    </section>
  );
}
