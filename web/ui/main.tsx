// The workbench. It draws what the simulator says, and simulates nothing itself.

import { render } from "preact";
import { useReducer } from "preact/hooks";

import { ask } from "./api";
import { Console } from "./console";
import { canRun, rebuild } from "./control";
import { Compare } from "./dialogs/compare";
import { Help } from "./dialogs/help";
import { Report } from "./dialogs/report";
import { Share } from "./dialogs/share";
import { load } from "./documents";
import * as drafts from "./drafts";
import { SourcePane } from "./editor/pane";
import { listenForDrops, watchOutside } from "./files";
import { Header } from "./header";
import { listenForKeys } from "./keys";
import { Panels, Uniprocessor } from "./panels";
import { classes, Sentence } from "./parts";
import { openPlayground } from "./playground/games";
import { Playground } from "./playground/playground";
import { openFirstProgram, readLab } from "./programs";
import { isUniprocessor } from "./project";
import { followLink, watchLinks } from "./sharing/open";
import { Soc } from "./soc/soc";
import { speed } from "./speeds";
import { Splitter } from "./splitter";
import { attempt, recallChoices, state, subscribe, update } from "./state";
import { isEmbedded } from "./storage";
import { Toolbar } from "./toolbar";
import { Lab } from "./tools/lab";
import { Prove } from "./tools/prove";
import { Races } from "./tools/races";

const TOOLS = { races: Races, prove: Prove, lab: Lab };
const DIALOGS = { help: Help, report: Report, compare: Compare, share: Share };
const FRAME_AT_FULL_SPEED_MS = 120;

let redraw: (action: null) => void = () => {};
let isDrawnRunning = false;
let pending: ReturnType<typeof setTimeout> | undefined;
// Drawing at once would come before the run's next request, and keep the simulator waiting.
subscribe(() => {
  if (state.activity !== "running" || !isDrawnRunning) return redraw(null);
  const draw = () => {
    pending = undefined;
    redraw(null);
  };
  pending ??= setTimeout(draw, speed().slowdown ? 0 : FRAME_AT_FULL_SPEED_MS);
});

function Machine() {
  if (isUniprocessor()) return <Uniprocessor />;
  return (
    <>
      <Soc />
      <Splitter variable="--panels" label="Height of the panels" />
      <Panels />
    </>
  );
}

function Workbench() {
  redraw = useReducer((count: number) => count + 1, 0)[1];
  isDrawnRunning = state.activity === "running";
  const { isInPlayground, tool, sources } = state.choices;
  const isBusy = state.isOutdated || state.jobs > 0 || state.activity !== "paused";
  const [Right, Dialog] = [tool ? TOOLS[tool] : Machine, state.dialog && DIALOGS[state.dialog]];
  document.title = `${isInPlayground ? "Playground" : (sources[0] ?? "Workbench")} · simsoc`;
  return (
    <>
      <header class={classes(isEmbedded && "embedded")} hidden={isEmbedded && isInPlayground}>
        {!isEmbedded && <Header />}
        {!isInPlayground && <Toolbar />}
      </header>
      <main aria-busy={isBusy} class={classes(!canRun() && "broken", isEmbedded && "embedded")}>
        {isInPlayground && <Playground />}
        <div class="columns" hidden={isInPlayground}>
          <div class="column left">
            <SourcePane />
            <Splitter variable="--console" label="Height of the console" />
            <Console />
          </div>
          <Splitter variable="--machine" label="Width of the machine" upright />
          <div class="column right">{!isInPlayground && <Right />}</div>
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
      {Dialog && <Dialog />}
    </>
  );
}

async function begin() {
  const start = await ask("start", {});
  update({ start, settings: Object.fromEntries(start.keys.map(({ key, value }) => [key, value])) });
  // Any of them may be included by the program.
  const own = drafts.all().filter(({ home }) => home === "browser");
  await Promise.all(own.map(({ name }) => load(name)));
  const isRecalled = recallChoices();
  watchOutside();
  watchLinks();
  listenForKeys();
  listenForDrops();
  const { sources } = state.choices;
  if ((await followLink()) && state.choices.sources !== sources) return;
  if (!isRecalled) return openFirstProgram();
  const { lab, extras, isInPlayground } = state.choices;
  if (isInPlayground) openPlayground(state.choices.playground);
  await Promise.allSettled(extras.map(load));
  try {
    if (lab) update({ lab: await readLab(lab) });
  } finally {
    update({ shown: state.lab?.answer ?? "" });
    rebuild();
  }
}

render(<Workbench />, document.body.appendChild(document.createElement("div")));
attempt(begin());
