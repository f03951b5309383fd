// The bar at the top: the program, its files, and the tools.

import { canRun } from "./control";
import * as drafts from "./drafts";
import { openFiles } from "./files";
import { saveShown } from "./keys";
import { openPlayground } from "./playground/games";
import { newProgram, openDraft, openLab, openProgram } from "./programs";
import { attempt, choose, state, type Tool, update } from "./state";
import { grade } from "./tools/lab";
import { prove } from "./tools/prove";
import { findRaces } from "./tools/races";

/** The menu's entries: their groups, their values, their names and what choosing one does. */
type Entry = [group: string, value: string, name: string, open: () => void, title?: string];

function entries(): Entry[] {
  const { examples = [], sources = [], labs = [] } = state.start ?? {};
  const kept = drafts.all();
  const ownLabs = kept.flatMap(({ name }) => /^(.*)\/lab\.toml$/.exec(name)?.[1] ?? []);
  const isProgram = ({ name, key, home }: drafts.Draft) =>
    home !== "bundled" &&
    !/\.(inc|toml|md|h|c)$/.test(name) &&
    !ownLabs.some((lab) => name.startsWith(`${lab}/`)) &&
    !sources.some((source) => state.docs.get(source)?.key === key);
  const edited = (file: string) => (kept.some(({ name }) => name === file) ? " (edited)" : "");
  const lab = (group: string, name: string, title?: string): Entry => [
    group,
    `lab ${name}`,
    name,
    () => attempt(openLab(name)),
    title,
  ];
  const own = sources.slice(0, 1).filter((name) => !name.startsWith("example:"));
  const bundled = examples.map(({ file, name, summary }): Entry => {
    const folder = name.includes("/") ? (name.split("/")[0] ?? "") : "first steps";
    return [folder, file, name + edited(file), () => openProgram([file]), summary];
  });
  const drafted = kept.filter(isProgram).map((draft): Entry => {
    const name = draft.home === "browser" ? draft.name : `${draft.key} (edited)`;
    return ["kept in this browser", `draft ${draft.key}`, name, () => openDraft(draft)];
  });
  return [
    ...own.map((name): Entry => ["opened", name, sources.join(", "), () => openProgram(sources)]),
    ...drafted,
    ...ownLabs.map((name) => lab("kept in this browser", name)),
    ...bundled.filter(([group]) => group === "first steps"),
    ...labs.map(([name, title]) => lab("labs", name, title)),
    ...bundled.filter(([group]) => group !== "first steps"),
  ];
}

function ProgramMenu() {
  const all = entries();
  const { lab, sources } = state.choices;
  const candidates = [`lab ${lab}`, sources[0], `draft browser:${sources[0]}`];
  const current = candidates.find((value) => all.some((entry) => entry[1] === value));
  return (
    <select
      class="programs"
      aria-label="Program"
      value={current ?? ""}
      onChange={({ currentTarget }) =>
        all.find(([, value]) => value === currentTarget.value)?.[3]()
      }
    >
      {!current && <option value="">{sources[0]}</option>}
      {[...new Set(all.map(([group]) => group))].map((group) => (
        <optgroup key={group} label={group}>
          {all
            .filter(([own]) => own === group)
            .map(([, value, name, , title]) => (
              <option key={value} value={value} title={title}>
                {name}
              </option>
            ))}
        </optgroup>
      ))}
    </select>
  );
}

function chooseFiles({ currentTarget: input }: { currentTarget: HTMLInputElement }): void {
  attempt(
    openFiles([...(input.files ?? [])].map((file) => [file.webkitRelativePath || file.name, file])),
  );
  input.value = "";
}

function Files() {
  const doc = state.docs.get(state.shown);
  const pick = (id: string) => () => document.getElementById(id)?.click();
  return (
    <div class="group">
      <h1>
        sim<b>soc</b>
      </h1>
      <ProgramMenu />
      <button class="quiet" onClick={newProgram}>
        New
      </button>
      <button
        class="quiet"
        title="Open sources, an ELF file, a table, a zip or a schedule (Ctrl+O). Or drop them here."
        onClick={pick("open")}
      >
        Open
      </button>
      <button class="quiet" title="Open a folder: a program or a lab" onClick={pick("open-folder")}>
        Open folder
      </button>
      <input id="open" type="file" multiple hidden onChange={chooseFiles} />
      <input
        id="open-folder"
        type="file"
        hidden
        onChange={chooseFiles}
        {...{ webkitdirectory: true }}
      />
      <button
        class="quiet"
        disabled={!doc?.editable}
        onClick={saveShown}
        title={doc?.home === "disk" ? `Save ${doc.name} (Ctrl+S)` : "Download this text (Ctrl+S)"}
      >
        Save
      </button>
      <button
        class="quiet"
        title="A link to this very cycle"
        onClick={() => update({ dialog: "share" })}
      >
        Share
      </button>
    </div>
  );
}

function Tools() {
  const { tool, isInPlayground } = state.choices;
  const shows = (own: Tool) => ({ class: tool === own && !isInPlayground ? "current" : undefined });
  const isOff = !canRun() || !state.start;
  return (
    <div class="group tool-buttons">
      <div class="joined">
        <button
          {...shows("races")}
          disabled={isOff}
          title="Watch one run for data races"
          onClick={findRaces}
        >
          Find races
        </button>
        <button
          {...shows("prove")}
          disabled={isOff}
          title="Try every interleaving"
          onClick={() => prove()}
        >
          Prove
        </button>
        <button
          title="Run on several machines, and draw charts"
          onClick={() => update({ dialog: "compare" })}
        >
          Compare
        </button>
        <button {...shows("lab")} title="Grade the open lab, or choose one" onClick={grade}>
          Grade
        </button>
        <button
          disabled={isOff}
          title="The report of the run so far"
          onClick={() => update({ dialog: "report" })}
        >
          Report
        </button>
      </div>
      <button
        aria-pressed={isInPlayground}
        title="Try a coherence protocol by hand, and edit its table"
        onClick={() => (isInPlayground ? choose({ isInPlayground: false }) : openPlayground())}
      >
        Playground
      </button>
      <button
        class="quiet"
        title="Keys, system calls and the manual (F1)"
        onClick={() => update({ dialog: "help" })}
      >
        Help
      </button>
    </div>
  );
}

export function Header() {
  return (
    <div class="row">
      <Files />
      <Tools />
    </div>
  );
}
