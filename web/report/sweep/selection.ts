// Which of a sweep's points the charts show, and as which series.

import { printable } from "../format";
import type { Series } from "./charts";
import { type Axis, labelsOf, numbersOf, type Point, type SweepData } from "./data";

/** More combinations than this are not drawn at once: menus choose among them. */
const MOST_SERIES = 8;

export class Selection {
  /** The axes that curves can run along. */
  readonly numeric: number[];
  along: number | undefined;
  /** For each axis, the position of the value that is shown when only one can be. */
  readonly chosen: number[];
  private readonly labels: string[][];

  constructor(private readonly data: SweepData) {
    const { varied, across, compared } = data.summary;
    this.labels = data.axes.map(labelsOf);
    this.numeric = varied.filter((axis) => numbersOf(this.axis(axis)));
    const cores = data.axes.findIndex(({ name }) => name === "cores");
    const liked = [across, cores, ...this.numeric.filter((axis) => axis !== compared), compared];
    this.along = liked.find((axis) => axis !== null && this.numeric.includes(axis)) ?? undefined;
    this.chosen = data.axes.map(({ values }, axis) =>
      this.numeric.includes(axis) ? values.length - 1 : 0,
    );
  }

  axis(position: number): Axis {
    return this.data.axes[position] ?? { name: "", values: [] };
  }

  /** A number alone would not say what it is. */
  label(axis: number, value: number): string {
    const label = this.labels[axis]?.[value] ?? "";
    const speaks = !this.numeric.includes(axis) && !/^(true|false|on|off|yes|no)$/i.test(label);
    return speaks ? label : `${printable(this.axis(axis).name)}=${label}`;
  }

  /** The axes whose combinations are the series, and those that are held at their chosen value. */
  split(leftOut: number | undefined): { drawn: number[]; held: number[] } {
    const { varied, compared } = this.data.summary;
    const axes = varied.filter((axis) => axis !== leftOut);
    const drawn: number[] = [];
    let count = 1;
    for (const axis of axes.toSorted((a, b) => Number(b === compared) - Number(a === compared))) {
      const more = count * this.axis(axis).values.length;
      if (drawn.length > 0 && more > MOST_SERIES) continue;
      drawn.push(axis);
      count = more;
    }
    return { drawn, held: axes.filter((axis) => !drawn.includes(axis)) };
  }

  series(drawn: number[], held: number[]): Series[] {
    const all = new Map<string, Point[]>();
    for (const point of this.data.summary.points) {
      if (held.some((axis) => point.at[axis] !== this.chosen[axis])) continue;
      const label =
        drawn.map((axis) => this.label(axis, point.at[axis] ?? 0)).join(", ") ||
        (this.labels[0]?.[0] ?? "");
      if (!all.has(label)) all.set(label, []);
      all.get(label)?.push(point);
    }
    return [...all].map(([label, points]) => ({ label, points }));
  }

  /** Such as `, cores=8`, to follow a chart's title. */
  describe(held: number[]): string {
    return held.map((axis) => `, ${this.label(axis, this.chosen[axis] ?? 0)}`).join("");
  }
}
