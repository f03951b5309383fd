// How fast Run goes.

import { state } from "./state";

export interface Speed {
  id: string;
  name: string;
  /** How many times slower than real time, at `core.clock_mhz`. */
  slowdown?: number;
  /** Steps a second, of the chosen kind. */
  steps?: number;
}

const stepping = (steps: number): Speed => ({
  id: `${steps}/s`,
  name: `${steps} step${steps === 1 ? "" : "s"} a second`,
  steps,
});

export const SPEEDS: Speed[] = [
  { id: "auto", name: "Normal" },
  { id: "full", name: "No limit" },
  { id: "real", name: "Real time", slowdown: 1 },
  { id: "1/10", name: "1/10 real time", slowdown: 10 },
  { id: "1/100", name: "1/100", slowdown: 100 },
  { id: "1/1000", name: "1/1,000", slowdown: 1000 },
  ...[30, 10, 3, 1].map(stepping),
];

/** Normal is no limit, but real time for a program that draws or polls the keyboard. */
export function speed(): Pick<Speed, "slowdown" | "steps"> {
  const { speed, panel } = state.choices;
  const isGame = state.program?.draws || panel === "display" || state.view?.console.polling;
  if (speed === "auto") return isGame ? { slowdown: 1 } : {};
  return SPEEDS.find(({ id }) => id === speed) ?? {};
}
