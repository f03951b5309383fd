// The coherence playground: one or two protocols, side by side on the same accesses.

import { counted } from "../../report/format";
import { baseName, save } from "../documents";
import { TableEditor } from "../editor/table";
import type { Board, Turn } from "../messages";
import { Field, protocolNames, Sentence } from "../parts";
import { choose, state } from "../state";
import { isEmbedded } from "../storage";
import { OpenInFull } from "../toolbar";
import { jobs } from "../tools/jobs";
import { Progress, VerdictText } from "../tools/parts";
import { Chip } from "./chip";
import { Diagram } from "./diagram";
import { changePlayground, checkTable, editTable, noteTableEdit, playground } from "./games";
import { redo, setMoves, setProtocol, undo } from "./games";
import { History } from "./history";
import { EntryTable } from "./table";

function ProtocolMenu({ side, label, none }: { side: number; label: string; none?: string }) {
  const chosen = state.choices.playground.protocols[side] ?? "";
  return (
    <select
      aria-label={label}
      value={chosen}
      onChange={(event) => setProtocol(side, event.currentTarget.value)}
    >
      {none && <option value="">{none}</option>}
      {[...new Set([...protocolNames(), chosen])].filter(Boolean).map((name) => (
        <option value={name}>{baseName(name)}</option>
      ))}
    </select>
  );
}

function Verdict() {
  const verdict = jobs.check_table?.result;
  const moves = verdict?.moves;
  return (
    <div>
      <Progress job={jobs.check_table} doing="Checking" ages={false} />
      {verdict && (
        <>
          <VerdictText verdict={{ ...verdict, details: "" }} />
          {moves && (
            <button class="accent" onClick={() => setMoves(moves)}>
              Play the counterexample
            </button>
          )}
          <details>
            <summary>Details</summary>
            <pre class="findings wide" tabIndex={0}>
              {verdict.details}
            </pre>
          </details>
        </>
      )}
    </div>
  );
}

function Rules({ board: { tables }, turn }: { board: Board; turn: Turn }) {
  const drawn = tables.map((table, index) => {
    const isHome = index > 0;
    const entries = turn.entries.filter(({ cache }) => (cache === null) === isHome);
    const held = (isHome && turn.home ? [turn.home.line] : turn.caches).map(({ state }) => state);
    const name = tables.length === 1 ? "Table" : isHome ? "Home" : "Cache";
    return (
      <div key={name} class="table-and-diagram">
        <Diagram table={table} entries={entries} />
        <EntryTable {...{ name, table, entries, held }} />
      </div>
    );
  });
  // The table that has just been used comes first, where it is in view.
  return turn.entries.at(-1)?.cache === null ? drawn.reverse() : drawn;
}

function Side({ side, name }: { side: number; name: string }) {
  const { board, error, problems = [] } = playground.games[side] ?? {};
  const doc = playground.editing === name ? state.docs.get(name) : undefined;
  const turn = board?.turns.at(-1);
  const isBroken = Boolean(error) || problems.length > 0;
  return (
    <section class="pane side" aria-label={side === 0 ? "First protocol" : "Second protocol"}>
      <div class="bar">
        <ProtocolMenu side={side} label={side === 0 ? "Protocol" : "Second protocol"} />
        <span class="description" title={board?.description}>
          {board?.description}
        </span>
        {doc && <button onClick={() => save(doc)}>Save the table</button>}
        <button aria-pressed={Boolean(doc)} onClick={() => editTable(side)}>
          Edit the table
        </button>
        <button onClick={() => checkTable(name)}>Check</button>
      </div>
      <div class="body" tabIndex={0}>
        <div class="half">
          {playground.checked === name && <Verdict />}
          {error && (
            <p class="verdict failed lines" role="alert">
              <Sentence text={error} />
            </p>
          )}
          {board && turn && <Chip board={board} turn={turn} isBroken={isBroken} />}
        </div>
        <div class="half rules">
          {doc && <TableEditor key={name} doc={doc} problems={problems} onEdit={noteTableEdit} />}
          {problems.length > 0 && (
            <ul class="problems" aria-label="Problems of the table">
              {problems.map(({ place, message }) => (
                <li class="error">
                  <span>
                    line {place?.line}: <Sentence text={message} />
                  </span>
                </li>
              ))}
            </ul>
          )}
          {board && turn && <Rules board={board} turn={turn} />}
        </div>
        <div class="half">{board && <History board={board} />}</div>
      </div>
    </section>
  );
}

export function Playground() {
  const { protocols, caches, moves } = state.choices.playground;
  return (
    <div class="playground">
      <div class="tools" role="toolbar" aria-label="Playground">
        <div class="joined">
          <button aria-disabled={moves === ""} onClick={undo}>
            Undo
          </button>
          <button aria-disabled={playground.undone.length === 0} onClick={redo}>
            Redo
          </button>
          <button aria-disabled={moves === ""} onClick={() => setMoves("")}>
            Clear
          </button>
        </div>
        <label class="wide">
          Moves
          <Field label="Moves" placeholder="R0 R1 W0 E0" value={moves} commit={setMoves} />
        </label>
        <select
          aria-label="Caches"
          value={caches}
          onChange={(event) => changePlayground({ caches: Number(event.currentTarget.value) })}
        >
          {[...new Set([2, 3, 4, caches])].map((count) => (
            <option value={count}>{counted(count, "cache")}</option>
          ))}
        </select>
        <label>
          Beside it
          <ProtocolMenu side={1} label="Beside it" none="nothing" />
        </label>
        {isEmbedded ? (
          <OpenInFull />
        ) : (
          <button onClick={() => choose({ isInPlayground: false })}>Back to the program</button>
        )}
      </div>
      <div class="sides">
        {protocols.map((name, side) => (
          <Side key={side} side={side} name={name} />
        ))}
      </div>
    </div>
  );
}
