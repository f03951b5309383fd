// The memory-mapped keyboard: a box that hands each key to the program at once.

import { press } from "./control";

const CONTROL_KEYS: Record<string, number> = { Enter: 10, Backspace: 8, Delete: 127 };

function hear(event: KeyboardEvent): void {
  const { key, ctrlKey, metaKey, altKey, repeat } = event;
  const code = key.length === 1 ? key.charCodeAt(0) : CONTROL_KEYS[key];
  // Windows reports AltGr as Ctrl and Alt.
  if (code === undefined || code > 255 || metaKey || (ctrlKey && !altKey)) return;
  event.preventDefault();
  press(code, repeat);
}

export function Keyboard() {
  return (
    <input
      class="keyboard"
      aria-label="Keyboard"
      placeholder="Type to the program here"
      value=""
      autocomplete="off"
      onKeyDown={hear}
    />
  );
}
