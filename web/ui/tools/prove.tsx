// Prove: the model checker, and the schedules that it finds.

import { counted } from "../../report/format";
import { followSchedule } from "../control";
import { download } from "../documents";
import type { Options, Violation } from "../messages";
import { CoreChip, coreColour, Field, Sentence, SourceLink, words } from "../parts";
import { freeProject, openDocs } from "../project";
import { choose, state } from "../state";
import { jobs, startJob, typedInput } from "./jobs";
import { Progress, ToolPane, VerdictText } from "./parts";

/** With more cores than this, the steps stand in one column. */
const MOST_COLUMNS = 4;

/** The options of the latest search, and the program's options that they were made from. */
let latest: { options: Options; from: Options } | undefined;

/** A search grows with every core and every round, so it starts from few of each. */
function smaller(options: Options): Options {
  const hasRounds = openDocs().some(({ text }) => /^\s*\.eqv\s+ROUNDS\b/m.test(text));
  const isGiven = options.defines.some((define) => define.startsWith("ROUNDS="));
  const cores = Number(options.settings.cores ?? state.settings.cores ?? 1);
  const few = Math.max(cores > 3 ? 2 : cores, state.program?.least_cores ?? 1);
  return {
    ...options,
    settings: { ...options.settings, cores: String(few) },
    defines: hasRounds && !isGiven ? [...options.defines, "ROUNDS=2"] : options.defines,
    jitter: null,
  };
}

export function prove(given?: Options): void {
  const from = state.choices.options;
  const options = given ?? (latest?.from === from ? latest.options : smaller(from));
  latest = { options, from };
  choose({ tool: "prove", isInPlayground: false });
  startJob("prove", async () => ({ project: freeProject(options), input: await typedInput() }));
}

function Steps({ violation: { steps, skipped }, cores }: { violation: Violation; cores: number }) {
  const hasThreads = steps.some(({ thread }) => thread !== null);
  const columns = cores > MOST_COLUMNS || hasThreads ? [] : [...Array(cores).keys()];
  return (
    <table class="list steps" aria-label="Steps">
      <thead>
        <tr>
          <th class="number">step</th>
          {columns.map((core) => (
            <th>
              <CoreChip core={core} /> core {core}
            </th>
          ))}
          {columns.length === 0 && <th>action</th>}
          <th colSpan={2}>source</th>
        </tr>
      </thead>
      <tbody>
        {steps.map(({ core, thread, does, place, source }, index) => (
          <tr style={coreColour(thread ?? core)}>
            <td class="number muted">{skipped + index + 1}</td>
            {columns.map((own) => (own === core ? <td class="does">{does}</td> : <td />))}
            {columns.length === 0 && (
              <td class="does">
                {thread === null ? <CoreChip core={core} /> : <b>thread {thread}</b>} {does}
              </td>
            )}
            <td>{place && <SourceLink place={place} />}</td>
            <td class="muted code">{source?.split("#")[0]}</td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}

function Refutation(props: { violation: Violation; options: Options; isFirst: boolean }) {
  const { violation, options } = props;
  const { message, place, schedule, skipped, steps } = violation;
  return (
    <div class="violation">
      <h3>
        <Sentence text={message} /> {place && <SourceLink place={place} />}
      </h3>
      <div class="tools">
        <button class="accent" onClick={() => followSchedule(schedule, options)}>
          Step through it
        </button>
        <button onClick={() => download(schedule.name, schedule.text)}>
          Download the schedule
        </button>
      </div>
      <details open={props.isFirst}>
        <summary>
          {counted(skipped + steps.length, "step")}
          {skipped > 0 && `, of which these are the last ${steps.length}`}
        </summary>
        <Steps violation={violation} cores={Number(options.settings.cores)} />
      </details>
    </div>
  );
}

export function Prove() {
  const options = latest?.options ?? smaller(state.choices.options);
  const proof = jobs.prove?.result;
  const set = (key: string, value: string) =>
    prove({ ...options, settings: { ...options.settings, [key]: value } });
  const key = "core.memory_model";
  const models = state.start?.keys.find((known) => known.key === key)?.choices ?? [];
  return (
    <ToolPane title="Proof" controls={<button onClick={() => prove(options)}>Search again</button>}>
      <div class="tools">
        <label class="short">
          Cores
          <Field
            label="Cores of the proof"
            value={options.settings.cores ?? ""}
            commit={(text) => set("cores", text)}
          />
        </label>
        <label>
          Memory model
          <select
            value={options.settings[key] ?? state.settings[key]}
            onChange={(event) => set(key, event.currentTarget.value)}
          >
            {models.map((model) => (
              <option>{model}</option>
            ))}
          </select>
        </label>
        <label>
          Constants
          <Field
            label="Constants of the proof"
            placeholder="ROUNDS=1"
            value={options.defines.join(" ")}
            commit={(text) => prove({ ...options, defines: words(text) })}
          />
        </label>
      </div>
      <Progress job={jobs.prove} doing="Trying every interleaving" />
      {proof && <VerdictText verdict={proof.verdict} />}
      {proof && options.defines.length > 0 && (
        <p class="muted">
          This is for <code>{options.defines.join(" ")}</code>, whatever the source says.
        </p>
      )}
      {proof?.violations.map((violation, index) => (
        <Refutation violation={violation} options={options} isFirst={index === 0} />
      ))}
    </ToolPane>
  );
}
