// Long lines wrap, and the rest of a comment hangs under its start so that it does not look like code.

import { Decoration, EditorView, ViewPlugin, type ViewUpdate } from "@codemirror/view";

const DEEPEST = 40;

function hangs(view: EditorView) {
  const { doc } = view.state;
  const marks = [];
  for (
    let number = doc.lineAt(view.viewport.from).number;
    number <= doc.lineAt(view.viewport.to).number;
    number++
  ) {
    const { from, text } = doc.line(number);
    const comment = text.indexOf("#");
    // Tabs stop at multiples of 8 from the hanging edge, which is where the style puts it.
    if (comment < 0 || text.includes("\t")) continue;
    const style = `--hang:${Math.min(comment + 2, DEEPEST)}ch`;
    marks.push(Decoration.line({ attributes: { style } }).range(from));
  }
  return Decoration.set(marks);
}

const hanging = ViewPlugin.define(
  (view) => ({
    decorations: hangs(view),
    update(change: ViewUpdate) {
      if (change.docChanged || change.viewportChanged) this.decorations = hangs(change.view);
    },
  }),
  { decorations: (plugin) => plugin.decorations },
);

export const wrapping = [EditorView.lineWrapping, hanging];
