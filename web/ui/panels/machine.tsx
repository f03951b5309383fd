// Every key of the config, the program's constants, and the command that does the same.

import type { Start } from "../messages";
import { rebuild, setSetting } from "../control";
import { classes, Field } from "../parts";
import { choose, type Choices, state } from "../state";

function change(choices: Partial<Choices>): void {
  choose(choices);
  rebuild();
}

function Setting({ key, choices, help }: Start["keys"][number]) {
  const own = state.choices.settings[key];
  const value = own ?? state.settings[key] ?? "";
  return (
    <label key={key} class={classes(own !== undefined && "own")} title={help ?? undefined}>
      <span>{key.split(".").at(-1)}</span>
      {choices.length > 0 ? (
        <select
          aria-label={key}
          value={value}
          onChange={(event) => setSetting(key, event.currentTarget.value)}
        >
          {choices.map((choice) => (
            <option>{choice}</option>
          ))}
        </select>
      ) : (
        <Field label={key} value={value} commit={(text) => setSetting(key, text)} />
      )}
    </label>
  );
}

export function Machine() {
  const { choices, start, program } = state;
  const { keys = [], presets = [] } = start ?? {};
  const tableOf = (key: string) => (key.includes(".") ? key.split(".")[0] : "machine");
  const tables = [...new Set(keys.map(({ key }) => tableOf(key)))];
  return (
    <>
      <div class="tools">
        <select
          aria-label="Preset"
          value={choices.preset ?? ""}
          onChange={({ currentTarget }) =>
            change({ preset: currentTarget.value || null, settings: {} })
          }
        >
          <option value="">as started</option>
          {presets.map((name) => (
            <option value={name}>preset {name}</option>
          ))}
        </select>
        <Field
          label="Constants"
          placeholder="constants: ROUNDS=3 HOLD=0"
          value={choices.defines.join(" ")}
          commit={(text) =>
            change({ defines: text.split(/\s+/).filter((word) => word && word !== "-D") })
          }
        />
        <button
          disabled={Object.keys(choices.settings).length === 0}
          onClick={() => change({ settings: {} })}
        >
          Undo my settings
        </button>
        {choices.schedule && (
          <button onClick={() => change({ schedule: null })}>Drop the schedule</button>
        )}
      </div>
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
