// The editor with its tabs, and what is wrong with the program.

import { useLayoutEffect, useRef } from "preact/hooks";

import { baseName, isEdited, save } from "../documents";
import { discardEdits, forget } from "../files";
import { classes, CoreChip, Sentence, SourceLink, Tabs } from "../parts";
import { type Doc, state, update } from "../state";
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
  const { diagnostics = [], error } = state.build ?? {};
  if (diagnostics.length === 0 && !error) return null;
  return (
    <ul class="problems" aria-label="Problems" aria-live="polite">
      {error && (
        <li class="error">
          <span>
            <Sentence text={error} />
          </span>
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

export function SourcePane() {
  const parent = useRef<HTMLDivElement>(null);
  const names = new Set([...state.choices.sources, ...(state.build?.files ?? [])]);
  const docs = [...names]
    .flatMap((name) => state.docs.get(name) ?? [])
    .filter((doc) => !doc.binary);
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
        {doc?.home === "browser" ? (
          <button class="quiet" onClick={() => forget(doc)}>
            Remove
          </button>
        ) : (
          doc &&
          isEdited(doc) && (
            <button
              class="quiet"
              title="Undo brings the edits back"
              onClick={() => discardEdits(doc)}
            >
              Revert
            </button>
          )
        )}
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
