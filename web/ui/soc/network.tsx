// The network of a tiled machine: its links, the messages on them, and a line's home.

import { capitalised, counted } from "../../report/format";
import type { Line, Network, Packet, View } from "../messages";
import { classes, namedKind } from "../parts";
import type { Floorplan, Point } from "./floorplan";
import { Chips, LockRow, transactionRows } from "./shared";

/** With more of a line's messages than this, they are dots with no names. */
const MOST_LABELS = 6;
const MOST_LISTED = 5;

export function Links({
  network,
  plan,
  tiles,
}: {
  network: Network;
  plan: Floorplan;
  tiles: number;
}) {
  const { topology, columns, rows } = network;
  const routers = [...Array(topology === "mesh" ? columns * rows : tiles).keys()];
  const neighbours = (at: number) => {
    if (topology === "ring") return [(at + 1) % tiles];
    if (topology !== "mesh") return [];
    return [
      (at + 1) % columns > 0 ? [at + 1] : [],
      at + columns < routers.length ? [at + columns] : [],
    ].flat();
  };
  // The link that closes a ring goes round the outside.
  const link = (from: number, to: number) => {
    const [[x, y], [toX, toY]] = [plan.centre(from), plan.centre(to)];
    return to < from && y !== toY ? `M${x} ${y}H1V${toY}H${toX}` : `M${x} ${y}L${toX} ${toY}`;
  };
  return (
    <svg class="links" aria-hidden="true">
      <path d={routers.flatMap((at) => neighbours(at).map((next) => link(at, next))).join("")} />
    </svg>
  );
}

/** Its place is in proportion to its time so far, wherever on its way it has had to wait. */
function position({ route, leaves, arrives }: Packet, plan: Floorplan, cycle: number): Point {
  const share = Math.max(0, Math.min(1, (cycle - leaves) / (arrives - leaves + 1)));
  const way = share * (route.length - 1);
  const [[x, y], [toX, toY]] = [Math.floor(way), Math.ceil(way)].map((at) =>
    plan.centre(route[at] ?? 0),
  ) as [Point, Point];
  return [x + (toX - x) * (way % 1), y + (toY - y) * (way % 1)];
}

export function Packets(props: {
  network: Network;
  plan: Floorplan;
  cycle: number;
  line?: number;
}) {
  const { network, plan, cycle, line } = props;
  const own = network.packets.filter((packet) => packet.line === line);
  const others = network.packets.filter((packet) => packet.line !== line);
  const [isLabelled, lift] = [own.length <= MOST_LABELS, Math.min(plan.tile[1] / 2, 12)];
  return (
    <svg class="packets" aria-hidden="true">
      {others.map((packet) => {
        const [x, y] = position(packet, plan, cycle);
        return <circle class="other" cx={x} cy={y} r={2.5} />;
      })}
      {own.map((packet) => {
        const [x, y] = position(packet, plan, cycle);
        const width = packet.kind.length * 6.6 + 10;
        return (
          <g class={classes("packet", packet.flits > 1 && "data")}>
            {isLabelled && <path d={`M${packet.route.map((at) => plan.centre(at)).join("L")}`} />}
            <circle cx={x} cy={y} r={3.5} />
            {isLabelled && (
              <rect x={x - width / 2} y={y - lift - 13} width={width} height={15} rx={7} />
            )}
            {isLabelled && (
              <text x={x} y={y - lift - 2}>
                {packet.kind}
              </text>
            )}
          </g>
        );
      })}
    </svg>
  );
}

export function NetworkFacts({
  view,
  network,
  line,
}: {
  view: View;
  network: Network;
  line?: Line;
}) {
  const home = line?.home;
  const kind = home?.is_transient ? "transient" : namedKind(home?.state ?? "");
  const own = network.packets.filter((packet) => packet.line === line?.addr);
  const listed = [...own, ...network.packets.filter((packet) => !own.includes(packet))].slice(
    0,
    MOST_LISTED,
  );
  return (
    <>
      {line && home && (
        <div role="group" aria-label="Home">
          <h3>
            Home of <code>{line.names[line.focus]}</code>
          </h3>
          <ul>
            <li>
              <span class="home-key">tile {home.tile}</span> in
              <b class={`state ${kind}`}>{home.state}</b>
            </li>
            <li>
              {home.owner !== null && (
                <>
                  owner <Chips cores={[home.owner]} />
                </>
              )}
              {home.sharers.length > 0 && (
                <>
                  sharers <Chips cores={home.sharers} />
                </>
              )}
              {home.owner === null && home.sharers.length === 0 && "no sharers"}
            </li>
          </ul>
        </div>
      )}
      <div role="group" aria-label="Messages">
        <h3>
          {capitalised(network.topology)}{" "}
          <small>{counted(network.in_flight, "message")} in flight</small>
        </h3>
        <ul class="in-flight">
          {listed.map(({ kind, name, route, arrives, is_code }) => (
            <li title={`${kind} for ${name} arrives in cycle ${arrives}`}>
              <b>{kind}</b>
              {route[0]}→{route.at(-1)}
              <code>{is_code ? "code" : name}</code>
            </li>
          ))}
        </ul>
      </div>
      {view.locks.length > 0 && (
        <div role="group" aria-label="Locks">
          <h3>Locks</h3>
          <ul>
            {view.locks.map((lock) => (
              <LockRow lock={lock} />
            ))}
          </ul>
        </div>
      )}
      {view.cores.some((core) => core.transaction) && (
        <div role="group" aria-label="Open transactions">
          <h3>Open transactions</h3>
          <ul>{transactionRows(view)}</ul>
        </div>
      )}
    </>
  );
}
