// The workbench. It draws what the simulator says, and simulates nothing itself.

import { render } from "preact";
import { useReducer } from "preact/hooks";

import { ask } from "./api";
import { Console } from "./console";
import { canRun, rebuild } from "./control";
import { Dialogs } from "./dialogs";
import { SourcePane } from "./editor/pane";
import { openFirstProgram, watchOutside } from "./files";
import { listenForKeys } from "./keys";
import { Panels } from "./panels";
import { classes, Sentence } from "./parts";
import { Soc } from "./soc/soc";
import { Splitter } from "./splitter";
import { choose, complain, recallChoices, state, subscribe, update } from "./state";
import { Toolbar } from "./toolbar";

let redraw: (action: null) => void = () => {};
subscribe(() => redraw(null));

function Workbench() {
  redraw = useReducer((count: number) => count + 1, 0)[1];
  const isBusy = state.isOutdated || state.jobs > 0 || state.activity !== "paused";
  document.title = `${state.choices.sources[0] ?? "Workbench"} · simsoc`;
  return (
    <>
      <Toolbar />
      <main aria-busy={isBusy} class={classes(!canRun() && "broken")}>
        <div class="column left">
          <SourcePane />
          <Splitter variable="--console" label="Height of the console" />
          <Console />
        </div>
        <Splitter variable="--machine" label="Width of the machine" upright />
        <div class="column right">
          <Soc />
          <Splitter variable="--panels" label="Height of the panels" />
          <Panels />
        </div>
      </main>
      {state.notice && (
        <div class="notice" role="alert">
          <span>
            <Sentence text={state.notice} />
          </span>
          <button onClick={() => update({ notice: null })}>Dismiss</button>
        </div>
      )}
      <Dialogs />
    </>
  );
}

async function begin() {
  const start = await ask("start", {});
  update({ start });
  if (recallChoices()) {
    rebuild();
  } else {
    choose({ hasCores: start.has_cores });
    openFirstProgram();
    if (start.schedule) choose({ schedule: start.schedule, unit: "schedule" });
  }
  watchOutside();
  listenForKeys();
}

render(<Workbench />, document.body.appendChild(document.createElement("div")));
begin().catch(complain);
