// MARS's Bitmap Display, as the chosen core would load it.

import { useRef } from "preact/hooks";

import { capitalised } from "../../report/format";
import { inspect } from "../control";
import { Keyboard } from "../keyboard";
import type { DisplaySettings, View } from "../messages";
import { Field, Sentence } from "../parts";
import { choose, state } from "../state";

const SETTINGS: (keyof DisplaySettings)[] = ["base", "size", "unit"];

export function Display({ view: { display } }: { view: View }) {
  const { choices } = state;
  const tools = useRef<HTMLDivElement>(null);
  const shown = display && "picture" in display ? display : undefined;
  const set = (name: string, value: string) => {
    choose({ display: { ...choices.display, [name]: value } });
    inspect();
  };
  return (
    <>
      <div class="tools" ref={tools}>
        {SETTINGS.map((name) => (
          <label>
            {capitalised(name)}
            <Field
              label={capitalised(name)}
              placeholder={shown?.used[name]}
              value={choices.display[name]}
              commit={(value) => set(name, value)}
            />
          </label>
        ))}
        <Keyboard />
      </div>
      <div class="screen">
        {shown && (
          <img
            alt="The bitmap"
            src={shown.picture}
            decoding="sync"
            style={{ "--shape": shown.shape }}
            onClick={() => tools.current?.querySelector<HTMLElement>(".keyboard")?.focus()}
          />
        )}
        {display && "error" in display && (
          <p class="ill">
            <Sentence text={capitalised(display.error)} />
          </p>
        )}
      </div>
    </>
  );
}
