// The playground's editor for a protocol's table.

import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { setDiagnostics } from "@codemirror/lint";
import { drawSelection, EditorView, keymap, lineNumbers } from "@codemirror/view";
import { useLayoutEffect, useRef } from "preact/hooks";

import { rebuild } from "../control";
import { setText } from "../documents";
import type { Problem } from "../messages";
import { type Doc, state } from "../state";
import { diagnostics } from "./editor";
import { toml } from "./toml";
import { wrapping } from "./wrapping";

export function TableEditor(props: { doc: Doc; problems: Problem[]; onEdit: () => void }) {
  const { doc, problems, onEdit } = props;
  const [parent, editor] = [useRef<HTMLDivElement>(null), useRef<EditorView | null>(null)];
  useLayoutEffect(() => {
    const hear = EditorView.updateListener.of((change) => {
      if (!change.docChanged) return;
      setText(doc, change.state.doc.toString());
      onEdit();
      if (state.build?.files.includes(doc.name)) rebuild({ goesOn: true, isTyping: true });
    });
    const extensions = [
      [lineNumbers(), history(), drawSelection(), toml, wrapping, hear],
      keymap.of([...defaultKeymap, ...historyKeymap]),
      EditorView.contentAttributes.of({ "aria-label": "Table's text", tabindex: "0" }),
    ];
    editor.current = new EditorView({
      parent: parent.current ?? undefined,
      doc: doc.text,
      extensions,
    });
    return () => editor.current?.destroy();
  }, [doc]);
  useLayoutEffect(() => {
    const view = editor.current;
    view?.dispatch(setDiagnostics(view.state, diagnostics(view.state, doc.name, problems)));
  }, [problems]);
  return <div class="editor table-editor" ref={parent} />;
}
