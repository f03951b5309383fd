// A register or a word of memory, which a click turns into a text box.

import { useLayoutEffect, useRef, useState } from "preact/hooks";

import { edit } from "../control";
import type { Target } from "../messages";

export function Editable({ target, name, text }: { target: Target; name: string; text: string }) {
  const [mode, setMode] = useState<"shown" | "editing" | "left">("shown");
  const [input, button] = [useRef<HTMLInputElement>(null), useRef<HTMLButtonElement>(null)];
  useLayoutEffect(() => {
    if (mode === "left") button.current?.focus();
    input.current?.focus();
    input.current?.select();
  }, [mode]);
  if (mode !== "editing") {
    return (
      <button
        ref={button}
        class="value"
        aria-label={`${name}: ${text}`}
        onClick={() => setMode("editing")}
      >
        {text}
      </button>
    );
  }
  const hear = (event: KeyboardEvent) => {
    if (event.key !== "Enter" && event.key !== "Escape") return;
    event.preventDefault();
    const value = input.current?.value.trim();
    if (event.key === "Enter" && value && value !== text) edit(target, value);
    setMode("left");
  };
  return (
    <input
      ref={input}
      class="value"
      aria-label={`New value of ${name}`}
      title="Enter sets it, and Escape leaves it"
      defaultValue={text}
      spellcheck={false}
      onKeyDown={hear}
      onBlur={() => setMode((now) => (now === "editing" ? "shown" : now))}
    />
  );
}
