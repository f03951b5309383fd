// Breakpoints and the cores' places, in the margin and on their lines.

import { type Range, RangeSet, StateEffect, StateField } from "@codemirror/state";
import { Decoration, EditorView, gutter, GutterMarker } from "@codemirror/view";

import { h } from "../../report/dom";
import { classes, coreColour } from "../parts";

const MOST_CHIPS = 3;

export interface Marks {
  breakpoints: number[];
  /** Each line with the cores that are on it. */
  places: [line: number, cores: number[]][];
  chosen: number;
  /** The line at which the run failed, or 0. */
  failed: number;
}

export const setMarks = StateEffect.define<Marks>();

export const marks = StateField.define<Marks>({
  create: () => ({ breakpoints: [], places: [], chosen: 0, failed: 0 }),
  update(value, { effects, docChanged, changes, startState, newDoc }) {
    const given = effects.find((effect) => effect.is(setMarks))?.value as Marks | undefined;
    if (given || !docChanged) return given ?? value;
    const lines = value.breakpoints.filter((line) => line <= startState.doc.lines);
    const starts = lines.map((number) => {
      const { from, text } = startState.doc.line(number);
      return changes.mapPos(from + Math.max(0, text.search(/\S/)), 1);
    });
    const breakpoints = [...new Set(starts.map((start) => newDoc.lineAt(start).number))];
    return { ...value, breakpoints, places: [] };
  },
});

class Marker extends GutterMarker {
  constructor(
    readonly identity: string,
    readonly draw: () => HTMLElement,
  ) {
    super();
  }

  override eq(other: Marker) {
    return other.identity === this.identity;
  }

  override toDOM() {
    return this.draw();
  }
}

const dot = new Marker("dot", () => h("i", { class: "breakpoint" }));

function chips(cores: number[], chosen: number): Marker {
  const ordered = cores.includes(chosen) ? [chosen, ...cores.filter((c) => c !== chosen)] : cores;
  const shown =
    cores.length > (cores.some((core) => core > 9) ? 2 : MOST_CHIPS)
      ? ordered.slice(0, cores.length > 100 ? 0 : 1)
      : cores;
  const more = cores.length - shown.length;
  return new Marker(`${cores} ${shown}`, () =>
    h(
      "span",
      { class: "places", title: `core ${cores.join(", ")}` },
      ...shown.map((core) => h("span", { class: "chip", style: coreColour(core) }, String(core))),
      more > 0 && h("span", { class: "chip more" }, `+${more}`),
    ),
  );
}

export function margins(toggle: (line: number) => void) {
  const on = (view: EditorView, line: number, marker: Marker): Range<GutterMarker>[] =>
    line <= view.state.doc.lines ? [marker.range(view.state.doc.line(line).from)] : [];
  const breakpoints = gutter({
    class: "breakpoints",
    renderEmptyElements: true,
    markers: (view) =>
      RangeSet.of(
        view.state.field(marks).breakpoints.flatMap((line) => on(view, line, dot)),
        true,
      ),
    domEventHandlers: {
      mousedown: (view, block) => (toggle(view.state.doc.lineAt(block.from).number), true),
    },
  });
  const cores = gutter({
    class: "cores",
    markers(view) {
      const { places, chosen } = view.state.field(marks);
      return RangeSet.of(
        places.flatMap(([line, all]) => on(view, line, chips(all, chosen))),
        true,
      );
    },
  });
  const lines = EditorView.decorations.compute([marks], (editor) => {
    const { places, chosen, failed } = editor.field(marks);
    const present = places.filter(([line]) => line <= editor.doc.lines);
    const tints = present.map(([line, all]) => {
      const isChosen = all.includes(chosen);
      const style = coreColour(isChosen ? chosen : (all[0] ?? 0));
      const tint = Decoration.line({
        class: classes("here", isChosen && "chosen", line === failed && "failed"),
        attributes: { style },
      });
      return tint.range(editor.doc.line(line).from);
    });
    return Decoration.set(tints, true);
  });
  return { breakpoints, cores, lines };
}
