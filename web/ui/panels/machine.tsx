// Every key of the config, the program's constants, and the command that does the same.

import { useLayoutEffect, useRef } from "preact/hooks";

import { setOptions, setSetting } from "../control";
import type { Start } from "../messages";
import { classes, Field, Sentence, words } from "../parts";
import { presentOptions } from "../project";
import { state } from "../state";

/** The error of the build, if this setting is to blame. */
function Fault({ of }: { of: string }) {
  const { culprit, error } = state.build ?? {};
  const fault = useRef<HTMLParagraphElement>(null);
  useLayoutEffect(() => fault.current?.scrollIntoView({ block: "nearest" }), [culprit]);
  if (culprit !== of || !error) return null;
  return (
    <p ref={fault} class="fault" role="alert">
      <Sentence text={error} />
    </p>
  );
}

function Setting({ key, choices, help }: Start["keys"][number]) {
  const own = presentOptions().settings[key];
  const value = own ?? state.settings[key] ?? "";
  const isWrong = state.build?.culprit === key;
  return (
    <div key={key}>
      <label class={classes(own !== undefined && "own")} title={help ?? undefined}>
        <span>{key.split(".").at(-1)}</span>
        {choices.length > 0 ? (
          <select
            aria-label={key}
            aria-invalid={isWrong}
            value={value}
            onChange={(event) => setSetting(key, event.currentTarget.value)}
          >
            {[...new Set([...choices, value])].map((choice) => (
              <option>{choice}</option>
            ))}
          </select>
        ) : (
          <Field
            label={key}
            value={value}
            isWrong={isWrong}
            commit={(text) => setSetting(key, text)}
          />
        )}
      </label>
      <Fault of={key} />
    </div>
  );
}

/** What the example's comments say to try. */
function Suggestions() {
  const example = state.start?.examples.find(({ file }) => file === state.choices.sources[0]);
  const all = example?.suggestions.filter(({ text }) => text && !text.includes("--bitmap")) ?? [];
  if (all.length === 0) return null;
  return (
    <div class="tools" role="group" aria-label="Suggestions">
      Try
      {all.map(({ text, options }) => (
        <button onClick={() => setOptions(options)}>
          <code>{text}</code>
        </button>
      ))}
    </div>
  );
}

export function Machine() {
  const { start, program } = state;
  const { preset, settings, defines, args, jitter } = presentOptions();
  const { keys = [], presets = [] } = start ?? {};
  const tableOf = (key: string) => (key.includes(".") ? key.split(".")[0] : "machine");
  const tables = [...new Set(keys.map(({ key }) => tableOf(key)))];
  return (
    <>
      <div class="tools">
        <select
          aria-label="Preset"
          value={preset ?? ""}
          onChange={({ currentTarget }) =>
            setOptions({ preset: currentTarget.value || null, settings: {} })
          }
        >
          <option value="">as started</option>
          {[...new Set([...presets, preset ?? "default"])].map((name) => (
            <option value={name}>preset {name}</option>
          ))}
        </select>
        <Field
          label="Constants"
          placeholder="constants: ROUNDS=3"
          value={defines.join(" ")}
          isWrong={state.build?.culprit === "-D"}
          commit={(text) => setOptions({ defines: words(text) })}
        />
        <Field
          label="Arguments"
          placeholder="program's arguments"
          value={args.join(" ")}
          commit={(text) => setOptions({ args: text.split(/\s+/).filter(Boolean) })}
        />
        <button
          disabled={Object.keys(settings).length === 0 && !jitter}
          onClick={() => setOptions({ settings: {}, jitter: null })}
        >
          Clear the settings
        </button>
      </div>
      <Fault of="-D" />
      <Suggestions />
      {program && (
        <code class="command" title="The same run on the command line, once the text is saved">
          {program.command}
        </code>
      )}
      <div class="settings">
        {tables.map((table) => (
          <fieldset>
            <legend>{table}</legend>
            {keys.filter(({ key }) => tableOf(key) === table).map(Setting)}
          </fieldset>
        ))}
      </div>
    </>
  );
}
