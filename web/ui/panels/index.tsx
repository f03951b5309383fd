// The panels under the picture. Most show the chosen core.

import { capitalised } from "../../report/format";
import { selectCore, showPanel } from "../control";
import type { Panel } from "../messages";
import { coreColour, Tabs } from "../parts";
import { choose, state } from "../state";
import { Cache } from "./cache";
import { Display } from "./display";
import { BusLog, Code } from "./lists";
import { Machine } from "./machine";
import { Memory } from "./memory";
import { Pipeline } from "./pipeline";
import { Registers } from "./registers";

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
  const tabs = [...Object.keys(OF_A_RUN), "machine"].map((id) => ({
    id,
    content: capitalised(id),
  }));
  const Shown = choices.panel !== "machine" && OF_A_RUN[choices.panel];
  return (
    <section class="pane panels" aria-label="Panels">
      <div class="bar">
        <Tabs
          label="Panels"
          tabs={tabs}
          chosen={choices.panel}
          choose={(id) => showPanel(id as Panel)}
        />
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
        <button
          class="quiet"
          aria-pressed={choices.hex}
          title="Show every word in hexadecimal"
          onClick={() => choose({ hex: !choices.hex })}
        >
          Hex
        </button>
      </div>
      <div
        key={choices.panel}
        class={`panel ${choices.panel}-panel`}
        role="tabpanel"
        aria-label={capitalised(choices.panel)}
        tabIndex={0}
      >
        {Shown ? view && <Shown view={view} /> : <Machine />}
      </div>
    </section>
  );
}
