// The chosen core's registers, with those that the last move changed picked out.

import { counted, hex } from "../../report/format";
import type { View } from "../messages";
import { REGISTERS } from "../editor/help";
import { classes, SourceLink, word } from "../parts";
import { state } from "../state";
import { Editable } from "./editable";

const FIXED = ["$zero", "Status", "Cause", "EPC", "BadVAddr", "Count", "Compare"];

interface Props {
  name: string;
  value: number;
  before: number | undefined;
  text?: string;
  note?: string | null;
}

function Register({ name, value, before, text, note }: Props) {
  const isChanged = before !== undefined && before !== value;
  const shown = text ?? word(value);
  const was = isChanged ? `\nwas ${word(before)}` : "";
  return (
    <div
      class={classes(isChanged && "changed", value === 0 && "zero")}
      data-register={name}
      title={`${name} = ${value | 0} = ${hex(value)}${note ? `\n${note}` : ""}${was}`}
    >
      <dt>{name}</dt>
      <dd>{FIXED.includes(name) ? shown : <Editable target={name} name={name} text={shown} />}</dd>
    </div>
  );
}

function Floating({ words, before }: { words: number[]; before?: number[] }) {
  const bits = new DataView(new ArrayBuffer(4 * words.length));
  words.forEach((value, index) => bits.setUint32(4 * index, value, true));
  const short = (value: number, digits: number) => String(Number(value.toPrecision(digits)));
  const pairs = [...words.keys()].filter((index) => index % 2 === 0 && words[index + 1] !== 0);
  return (
    <>
      <h3>Floating point, as singles</h3>
      <dl>
        {words.map((value, index) => (
          <Register
            name={`$f${index}`}
            value={value}
            before={before?.[index]}
            text={state.choices.hex ? undefined : short(bits.getFloat32(4 * index, true), 7)}
          />
        ))}
      </dl>
      {pairs.length > 0 && <h3>Pairs, as doubles</h3>}
      <dl class="wide">
        {pairs.map((index) => (
          <div>
            <dt>$f{index}</dt>
            <dd>{bits.getFloat64(4 * index, true)}</dd>
          </div>
        ))}
      </dl>
    </>
  );
}

export function Registers({ view: { registers, core } }: { view: View }) {
  const before = state.previous?.core === core ? state.previous.registers : undefined;
  return (
    <>
      <dl>
        {registers.general.map((value, index) => (
          <Register
            name={REGISTERS[index] ?? ""}
            value={value}
            before={before?.general[index]}
            note={registers.labels[index]}
          />
        ))}
        {registers.special.map(([name, value], index) => (
          <Register
            name={name}
            value={value}
            before={["pc", "Count"].includes(name) ? undefined : before?.special[index]?.[1]}
            text={["Status", "Cause"].includes(name) ? `0x${value.toString(16)}` : undefined}
          />
        ))}
      </dl>
      {registers.floating.some((value) => value !== 0) && (
        <Floating words={registers.floating} before={before?.floating} />
      )}
    </>
  );
}

export function CallStack({ view: { stack } }: { view: View }) {
  return (
    <div class="stack" role="group" aria-label="Call stack">
      <h3>Call stack</h3>
      <ol>
        {stack?.map(({ function: name, place, recursive_calls }) => (
          <li>
            <code>{name}</code> {place && <SourceLink place={place} />}
            {recursive_calls > 0 && <small>and {counted(recursive_calls, "more call")}</small>}
          </li>
        ))}
      </ol>
      {stack?.length === 0 && <p class="muted">The core has halted.</p>}
    </div>
  );
}
