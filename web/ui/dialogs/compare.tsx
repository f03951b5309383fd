// Compare: the program on several machines, or a bundled experiment, with the charts.

import { useLayoutEffect } from "preact/hooks";

import { baseName, download } from "../documents";
import type { Axes } from "../messages";
import { protocolNames, words } from "../parts";
import { freeProject } from "../project";
import { state, update } from "../state";
import { isOutdated, jobs, startJob, typedInput } from "../tools/jobs";
import { Progress } from "../tools/parts";
import { Dialog, Frame } from "./dialog";

const BLANK = { experiment: "", rival: "", cores: "", protocols: [] as string[], varied: "" };

let form = { ...BLANK, program: "" };

function change(fields: Partial<typeof form>): void {
  form = { ...form, ...fields };
  update();
}

/** The present machine, beside the same with another protocol. */
function startingForm(): typeof form {
  const { protocol = "mesi", cores = "1" } = state.settings;
  const rival = protocol.startsWith("dir-") ? "dir-msi" : "msi";
  const protocols = [protocol, protocol === rival ? rival.replace("msi", "mesi") : rival];
  return { ...BLANK, cores, protocols, program: state.choices.sources.join() };
}

function compare(event?: Event): void {
  event?.preventDefault();
  const isKey = (text: string) => state.start?.keys.some(({ key }) => text.startsWith(`${key}=`));
  const varied = words(form.varied.replace(/\s*,\s*/g, ","));
  const axes: Axes = {
    experiment: form.experiment || null,
    rivals: form.rival ? [form.rival] : [],
    cores: form.cores.split(/[\s,]+/).filter(Boolean),
    protocols: form.protocols,
    settings: varied.filter(isKey),
    defines: varied.filter((text) => !isKey(text)),
  };
  startJob("compare", async () => ({ project: freeProject(), input: await typedInput(), axes }));
}

function Protocols() {
  const toggle = (name: string) => {
    const others = form.protocols.filter((other) => other !== name);
    change({ protocols: form.protocols.includes(name) ? others : [...others, name] });
  };
  return (
    <fieldset>
      <legend>Protocols</legend>
      {protocolNames().map((name) => (
        <label>
          <input
            type="checkbox"
            checked={form.protocols.includes(name)}
            onChange={() => toggle(name)}
          />
          {baseName(name)}
        </label>
      ))}
    </fieldset>
  );
}

function Form() {
  const { experiments = [], examples = [] } = state.start ?? {};
  const pick = (experiment: string) =>
    change(experiment ? { ...BLANK, experiment } : startingForm());
  return (
    <form class="axes" onSubmit={compare}>
      <label>
        Run
        <select value={form.experiment} onChange={(event) => pick(event.currentTarget.value)}>
          <option value="">{baseName(state.choices.sources[0] ?? "")}</option>
          <optgroup label="experiments">
            {experiments.map(([name, summary]) => (
              <option value={name} title={summary}>
                {name}
              </option>
            ))}
          </optgroup>
        </select>
      </label>
      <label>
        Beside
        <select
          value={form.rival}
          disabled={form.experiment !== ""}
          onChange={(event) => change({ rival: event.currentTarget.value })}
        >
          <option value="">no other program</option>
          {examples.map(({ name }) => (
            <option value={`example:${name}`}>{name}</option>
          ))}
        </select>
      </label>
      <label>
        Numbers of cores
        <input
          value={form.cores}
          placeholder="2,4,8"
          onInput={(event) => change({ cores: event.currentTarget.value })}
        />
      </label>
      <label class="wide">
        Settings and constants
        <input
          value={form.varied}
          placeholder="l1d.size=1KiB,4KiB ROUNDS=10,100"
          spellcheck={false}
          onInput={(event) => change({ varied: event.currentTarget.value })}
        />
      </label>
      <button class="accent">Run the comparison</button>
      <Protocols />
    </form>
  );
}

export function Compare() {
  if (form.program !== state.choices.sources.join()) form = startingForm();
  useLayoutEffect(() => {
    if (!jobs.compare?.result || isOutdated(jobs.compare)) compare();
    return () => jobs.compare?.stop?.();
  }, []);
  const result = jobs.compare?.result;
  const tools = result && (
    <>
      <button onClick={() => download("comparison.html", result.html)}>Download</button>
      <button onClick={() => download("comparison.csv", result.csv)}>Download CSV</button>
    </>
  );
  return (
    <Dialog title="Compare" kind="large compare" tools={tools}>
      <Form />
      <Progress job={jobs.compare} doing="Comparing" />
      {result && <Frame title="Comparison" html={result.html} />}
    </Dialog>
  );
}
