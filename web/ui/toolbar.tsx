// The second bar: moving through the run, and the machine that it is on.

import { counted, grouped } from "../report/format";
import { canRun, isMoving, jump, rebuild, run, runOrPause, setSetting, setSpeed } from "./control";
import { step, stepOut, stepOver } from "./control";
import { baseName } from "./documents";
import { Field, Icon, protocolNames } from "./parts";
import { presentOptions } from "./project";
import { SPEEDS } from "./speeds";
import { choose, complain, state, type Unit } from "./state";
import { isEmbedded } from "./storage";
import { UNIT_NAMES, units } from "./units";

const CORE_COUNTS = ["1", "2", "3", "4", "8", "16", "32", "64", "128", "256"];

/** Takes counts as the command line does: 5000, 5,000, 5k, 2.5M or 1e9, but not 1,5M or 5.000. */
function jumpTo(text: string): void {
  const form = /^(\d+(?:,\d{3})*(?:\.\d+(?= ?[kmge]))?) ?(?:([kmg])|e(\d+))?$/;
  const [, digits, unit, exponent] = form.exec(text.toLowerCase().replaceAll("_", "")) ?? [];
  const zeros = exponent ?? 3 * " kmg".indexOf(unit ?? " ");
  const cycle = Number(`${digits?.replaceAll(",", "")}e${zeros}`);
  if (Number.isSafeInteger(cycle)) jump(cycle);
  else complain(`\`${text}\` is no cycle: write a whole number, such as 5000 or 10M.`);
}

interface MenuProps {
  name: string;
  label: string;
  options: string[];
  text: (option: string) => string;
}

function Menu({ name, label, options, text }: MenuProps) {
  const value = presentOptions().settings[name] ?? state.settings[name] ?? "";
  return (
    <select
      aria-label={label}
      title={label}
      value={value}
      onChange={(event) => setSetting(name, event.currentTarget.value)}
    >
      {(options.includes(value) ? options : [...options, value]).map((option) => (
        <option value={option}>{text(option)}</option>
      ))}
    </select>
  );
}

function Machine() {
  const { view } = state;
  return (
    <div class="group machine">
      {view && <span class="totals">{counted(view.instructions, "instruction")}</span>}
      <label class="clock" title="How fast Run goes">
        speed
        <select
          aria-label="Speed"
          value={state.choices.speed}
          onChange={(event) => setSpeed(event.currentTarget.value)}
        >
          {SPEEDS.map(({ id, name }) => (
            <option value={id}>{name}</option>
          ))}
        </select>
      </label>
      <Menu
        name="cores"
        label="Cores"
        options={CORE_COUNTS}
        text={(n) => counted(Number(n), "core")}
      />
      <Menu name="protocol" label="Protocol" options={protocolNames()} text={baseName} />
    </div>
  );
}

export function OpenInFull() {
  return (
    <a class="button" href={location.href.replace(/&?embed=1/, "")} target="_blank">
      Open in simsoc
    </a>
  );
}

export function Toolbar() {
  const { view, choices, activity } = state;
  const isStill = activity === "paused" && !state.isOutdated;
  const noWayBack = !canRun() || (isStill && view?.cycle === 0);
  const noWayOn = !canRun() || (isStill && Boolean(view?.end));
  // Not `disabled`, which would drop the keyboard's place on reaching either end.
  const control = (label: string, keys: string, isOff: boolean, act: () => void) => ({
    "aria-label": label,
    "aria-disabled": isOff,
    title: `${label} (${keys})`,
    onClick: () => isOff || act(),
  });
  return (
    <div class="row">
      <div class="group" role="toolbar" aria-label="Run">
        <div class="joined">
          <button {...control("Start again", "Ctrl+Shift+Enter", !canRun(), () => rebuild())}>
            <Icon name="restart" />
          </button>
          <button {...control("Run backwards", "Shift+F8", noWayBack, () => run(true))}>
            <Icon name="rewind" />
          </button>
        </div>
        <button
          class="primary"
          {...control(isMoving() ? "Pause" : "Run", "F8", noWayOn, runOrPause)}
        >
          <Icon name={isMoving() ? "pause" : "run"} />
          {isMoving() ? "Pause" : "Run"}
        </button>
        <div class="joined">
          <button {...control("Step back", "F7", noWayBack, () => step(true))}>
            <Icon name="back" />
            Back
          </button>
          <select
            aria-label="Step by"
            title="What one step is (F4)"
            value={choices.unit}
            onChange={(event) => choose({ unit: event.currentTarget.value as Unit })}
          >
            {units().map((unit) => (
              <option value={unit}>{UNIT_NAMES[unit] ?? unit}</option>
            ))}
          </select>
          <button {...control("Step", "F10", noWayOn, () => step())}>
            Step
            <Icon name="step" />
          </button>
        </div>
        <div class="joined optional">
          <button {...control("Step over", "F6", noWayOn, stepOver)}>Over</button>
          <button {...control("Step out", "Shift+F6", noWayOn, stepOut)}>Out</button>
        </div>
        <label class="clock" title="Type a cycle to jump to it (Ctrl+J)">
          cycle
          <Field id="cycle" label="Cycle" value={grouped(view?.cycle ?? 0)} commit={jumpTo} />
        </label>
      </div>
      {isEmbedded ? <OpenInFull /> : <Machine />}
    </div>
  );
}
