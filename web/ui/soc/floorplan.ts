// Where each tile stands in the picture.

import type { Network } from "../messages";

export type Point = [x: number, y: number];

export interface Floorplan {
  columns: number;
  /** A tile's width and height. */
  tile: Point;
  centre(index: number): Point;
}

/** A mesh has its own grid. A ring winds to and fro, so that neighbours stay side by side. */
export function arrange(
  count: number,
  network: Network | null,
  size: { width: number; height: number },
): Floorplan {
  const side = (columns: number) =>
    Math.min(size.width / columns / 1.25, size.height / Math.ceil(count / columns));
  const best = [2, 4, 8, 16, 32].reduce((best, columns) =>
    side(columns) > side(best) ? columns : best,
  );
  const isMesh = network?.topology === "mesh";
  const [columns, rows] = isMesh
    ? [network.columns, network.rows]
    : [best, Math.ceil(count / best)];
  const [across, down] = [size.width / columns, size.height / rows];
  const share = (room: number, most: number) =>
    network ? Math.min(room * (room < 24 ? 0.84 : 0.72), most) : room - (room < 18 ? 1 : 3);
  const centre = (index: number): Point => {
    const [row, place] = [Math.floor(index / columns), index % columns];
    const column = network?.topology === "ring" && row % 2 ? columns - 1 - place : place;
    return [(column + 0.5) * across, (row + 0.5) * down];
  };
  return { columns, tile: [share(across, 110), share(down, 72)], centre };
}
