// A bar that resizes the pane after it, by pointer or by arrow keys.

import { useState } from "preact/hooks";

const KEY_STEP = 24;
const SMALLEST = 80;

interface Props {
  /** The CSS variable that holds the pane's size. */
  variable: string;
  label: string;
  upright?: boolean;
}

export function Splitter({ variable, label, upright }: Props) {
  const [share, setShare] = useState(() =>
    parseFloat(getComputedStyle(document.documentElement).getPropertyValue(variable)),
  );
  const resize = (bar: HTMLElement, size: (pane: DOMRect) => number) => {
    const pane = bar.nextElementSibling?.getBoundingClientRect();
    const whole = bar.parentElement?.[upright ? "clientWidth" : "clientHeight"];
    if (!pane || !whole) return;
    const kept = Math.max(SMALLEST, Math.min(size(pane), whole - 2 * SMALLEST));
    document.documentElement.style.setProperty(variable, `${(100 * kept) / whole}%`);
    setShare((100 * kept) / whole);
  };
  return (
    <div
      class={upright ? "splitter upright" : "splitter"}
      role="separator"
      aria-label={label}
      aria-orientation={upright ? "vertical" : "horizontal"}
      aria-valuenow={Math.round(share)}
      tabIndex={0}
      onPointerDown={(event) => event.currentTarget.setPointerCapture(event.pointerId)}
      onPointerMove={({ currentTarget: bar, pointerId, clientX, clientY }) => {
        if (!bar.hasPointerCapture(pointerId)) return;
        resize(bar, (pane) => (upright ? pane.right - clientX : pane.bottom - clientY));
      }}
      onKeyDown={(event) => {
        const by = { ArrowLeft: 1, ArrowUp: 1, ArrowRight: -1, ArrowDown: -1 }[event.key];
        if (!by) return;
        event.preventDefault();
        resize(event.currentTarget, (pane) => (upright ? pane.width : pane.height) + by * KEY_STEP);
      }}
    />
  );
}
