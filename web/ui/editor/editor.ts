// One CodeMirror view, which shows the chosen document and follows the page's state.

import {
  defaultKeymap,
  history,
  historyKeymap,
  indentLess,
  indentMore,
} from "@codemirror/commands";
import { indentUnit } from "@codemirror/language";
import { type Diagnostic, setDiagnostics } from "@codemirror/lint";
import { searchKeymap } from "@codemirror/search";
import { Annotation, countColumn, EditorState } from "@codemirror/state";
import { drawSelection, EditorView, keymap, lineNumbers, type ViewUpdate } from "@codemirror/view";

import type { Build, Problem } from "../messages";
import { rebuild, toggleBreakpoint } from "../control";
import { setText } from "../documents";
import { choose, type Doc, state } from "../state";
import { help } from "./help";
import { margins, type Marks, marks, setMarks } from "./marks";
import { mips } from "./mips";
import { toml } from "./toml";
import { wrapping } from "./wrapping";

const TAB_SIZE = 8;

/** Marks a change that did not come from typing. */
const outside = Annotation.define<boolean>();

let editor: EditorView | undefined;
let shown: Doc | undefined;
/** Each document keeps its cursor and its undo history. */
const states = new WeakMap<Doc, EditorState>();
let drawn: { text?: string; build?: Build; reveal?: object } = {};

function breakpointLines(file: string): number[] {
  return state.choices.breakpoints.flatMap((at) =>
    "file" in at && at.file === file ? at.line : [],
  );
}

/** A line with no instruction passes its breakpoint on to the next that has one. */
function toggleAt(wanted: number): void {
  if (!shown) return;
  const file = shown.name;
  const code = state.isOutdated ? undefined : state.build?.program?.code_lines[file];
  const stays = !code || breakpointLines(file).includes(wanted);
  const line = stays ? wanted : code.find((line) => line >= wanted);
  if (line) toggleBreakpoint({ file, line });
}

export function toggleBreakpointAtCursor(): void {
  if (editor) toggleAt(editor.state.doc.lineAt(editor.state.selection.main.head).number);
}

function tab(view: EditorView): boolean {
  const { empty, head } = view.state.selection.main;
  if (!empty || view.state.readOnly) return indentMore(view);
  const column = countColumn(view.state.sliceDoc(view.state.doc.lineAt(head).from, head), TAB_SIZE);
  view.dispatch(view.state.replaceSelection(" ".repeat(TAB_SIZE - (column % TAB_SIZE))));
  return true;
}

function noteEdit(doc: Doc, change: ViewUpdate): void {
  if (!change.docChanged || change.transactions.some((each) => each.annotation(outside))) return;
  drawn.text = change.state.doc.toString();
  setText(doc, drawn.text);
  const others = state.choices.breakpoints.filter((at) => !("file" in at && at.file === doc.name));
  const moved = change.state.field(marks).breakpoints.map((line) => ({ file: doc.name, line }));
  // A schedule fits only the code that it was found in.
  choose({ breakpoints: [...others, ...moved], schedule: null });
  rebuild({ goesOn: true, isTyping: true });
}

function createState(doc: Doc): EditorState {
  const { breakpoints, cores, lines } = margins(toggleAt);
  const numbers = lineNumbers({
    domEventHandlers: {
      mousedown: (view, block) => (toggleAt(view.state.doc.lineAt(block.from).number), true),
    },
  });
  return EditorState.create({
    doc: doc.text,
    extensions: [
      [marks, breakpoints, numbers, cores, lines],
      [
        history(),
        drawSelection(),
        wrapping,
        doc.name.endsWith(".toml") ? toml : doc.editable ? [mips, help] : [],
      ],
      keymap.of([
        { key: "Tab", run: tab, shift: indentLess },
        ...defaultKeymap,
        ...historyKeymap,
        ...searchKeymap,
      ]),
      EditorState.tabSize.of(TAB_SIZE),
      indentUnit.of(" ".repeat(TAB_SIZE)),
      EditorState.readOnly.of(!doc.editable),
      EditorView.contentAttributes.of({ "aria-label": "Source", tabindex: "0" }),
      EditorView.updateListener.of((change) => noteEdit(doc, change)),
    ],
  });
}

/** The server counts characters, and CodeMirror UTF-16 units. */
function position({ doc }: EditorState, line: number, column: number): number {
  const { from, text } = doc.line(Math.max(1, Math.min(line, doc.lines)));
  return from + [...text].slice(0, column - 1).join("").length;
}

export function diagnostics(text: EditorState, file: string, problems: Problem[]): Diagnostic[] {
  return problems.flatMap(({ place, severity, message, remarks }) => {
    if (place?.file !== file) return [];
    const from = position(text, place.line, place.column);
    const to = position(text, place.line, place.column + place.length);
    return { from, to, severity, message: [message, ...remarks].join("\n") };
  });
}

function currentMarks(file: string): Marks {
  const places = new Map<number, number[]>();
  const isLive = !state.isOutdated && state.build?.run;
  const { end, cores = [] } = (isLive && state.view) || {};
  for (const [core, { halted, ...next }] of cores.entries()) {
    // An assertion belongs to the instruction after it, and has a line of its own.
    const place = (end?.core === core && end.place) || next.place;
    if (place?.file !== file || halted) continue;
    places.set(place.line, [...(places.get(place.line) ?? []), core]);
  }
  const failed = end?.place?.file === file ? end.place.line : 0;
  return { breakpoints: breakpointLines(file), places: [...places], chosen: state.core, failed };
}

/** Brings the editor in `parent` up to date with `doc` and the run. */
export function showInEditor(parent: HTMLElement, doc: Doc): void {
  editor ??= new EditorView({ parent });
  if (doc !== shown) {
    if (shown) states.set(shown, editor.state);
    editor.setState(states.get(doc) ?? createState(doc));
    editor.dispatch({
      effects: EditorView.scrollIntoView(editor.state.selection.main.head, { y: "center" }),
    });
    [shown, drawn] = [doc, { text: editor.state.doc.toString(), reveal: drawn.reveal }];
  }
  if (drawn.text !== doc.text) {
    drawn.text = doc.text;
    const changes = { from: 0, to: editor.state.doc.length, insert: doc.text };
    editor.dispatch({ changes, annotations: outside.of(true) });
  }
  const wanted = currentMarks(doc.name);
  if (JSON.stringify(wanted) !== JSON.stringify(editor.state.field(marks))) {
    editor.dispatch({ effects: setMarks.of(wanted) });
  }
  if (drawn.build !== state.build && !state.isOutdated) {
    drawn.build = state.build;
    editor.dispatch(
      setDiagnostics(
        editor.state,
        diagnostics(editor.state, doc.name, state.build?.diagnostics ?? []),
      ),
    );
  }
  const { reveal } = state;
  if (drawn.reveal !== reveal && reveal?.file === doc.name) {
    drawn.reveal = reveal;
    const anchor = position(editor.state, reveal.line, reveal.column ?? 1);
    const effects = EditorView.scrollIntoView(anchor, { yMargin: 90 });
    editor.dispatch({ effects, selection: reveal.focus ? { anchor } : undefined });
    if (reveal.focus) editor.focus();
  }
}
