// The panels, most of which show the chosen core, and their layout on a machine of one core.

import { capitalised } from "../../report/format";
import { selectCore, showPanel } from "../control";
import type { Panel } from "../messages";
import { classes, coreColour, Tabs } from "../parts";
import { isUniprocessor, panelsOnShow } from "../project";
import { Splitter } from "../splitter";
import { choose, state } from "../state";
import { Cache } from "./cache";
import { Display } from "./display";
import { BusLog, Code } from "./lists";
import { Machine } from "./machine";
import { Memory } from "./memory";
import { PANELS } from "./names";
import { Pipeline } from "./pipeline";
import { CallStack, Registers } from "./registers";

const OF_A_RUN: Record<Exclude<Panel, "machine">, typeof Cache> = {
  registers: Registers,
  memory: Memory,
  cache: Cache,
  pipeline: Pipeline,
  code: Code,
  bus: BusLog,
  display: Display,
};

export function Panels() {
  const { view, choices, core } = state;
  const [{ panel, beside }, isAlone] = [panelsOnShow(), isUniprocessor()];
  const names = PANELS.filter(
    (name) => !(name === "display" && beside === name) && !(isAlone && name === "registers"),
  );
  const Shown = panel !== "machine" && OF_A_RUN[panel];
  return (
    <section class="pane panels" aria-label="Panels">
      <div class="bar">
        <Tabs
          label="Panels"
          tabs={names.map((id) => ({ id, content: capitalised(id) }))}
          chosen={panel}
          choose={(id) => showPanel(id as Panel)}
        />
        {!isAlone && (
          <select
            class="core"
            aria-label="Core"
            style={coreColour(core)}
            value={core}
            onChange={(event) => selectCore(Number(event.currentTarget.value))}
          >
            {view?.cores.map((_, index) => (
              <option value={index}>Core {index}</option>
            ))}
          </select>
        )}
        <button
          class="quiet"
          aria-pressed={choices.hex}
          title="Show every word in hexadecimal"
          onClick={() => choose({ hex: !choices.hex })}
        >
          Hex
        </button>
      </div>
      <div class="side-by-side">
        {view && panel === "memory" && !isAlone && (
          <div
            class="panel registers-panel narrow"
            role="group"
            aria-label="Registers"
            tabIndex={0}
          >
            <Registers view={view} />
          </div>
        )}
        <div
          key={panel}
          class={`panel ${panel}-panel`}
          role="tabpanel"
          aria-label={capitalised(panel)}
          tabIndex={0}
        >
          {Shown ? view && <Shown view={view} /> : <Machine />}
          {view && panel === "registers" && <CallStack view={view} />}
        </div>
      </div>
    </section>
  );
}

export function Uniprocessor() {
  const { view } = state;
  const hasDisplay = panelsOnShow().beside === "display";
  if (!view && !state.build) return <p class="pane empty">Starting the simulator…</p>;
  return (
    <div class={classes("uniprocessor", hasDisplay && "draws")}>
      <div class="column">
        <section class="pane" aria-label="Registers">
          <div class="bar">
            <h2>Registers</h2>
          </div>
          <div class="panel registers-panel" tabIndex={0}>
            {view ? (
              <Registers view={view} />
            ) : (
              <p class="empty">Nothing runs until the errors are mended.</p>
            )}
          </div>
        </section>
        <section class="pane calls" aria-label="Calls">
          <div class="panel" tabIndex={0}>
            {view && <CallStack view={view} />}
          </div>
        </section>
      </div>
      <div class="column">
        {view && hasDisplay && (
          <>
            <section class="pane" aria-label="Display">
              <div class="panel display-panel">
                <Display view={view} />
              </div>
            </section>
            <Splitter variable="--panels" label="Height of the panels" />
          </>
        )}
        <Panels />
        {view && panelsOnShow().beside === "code" && (
          <section class="pane text-segment" aria-label="Machine code">
            <div class="bar">
              <h2>Machine code</h2>
            </div>
            <div class="panel code-panel" tabIndex={0}>
              <Code view={view} />
            </div>
          </section>
        )}
      </div>
    </div>
  );
}
