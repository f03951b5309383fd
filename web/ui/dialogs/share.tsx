// Share: a link, a frame for lecture notes, or a file.

import { useLayoutEffect, useState } from "preact/hooks";

import { grouped } from "../../report/format";
import { isStandalone } from "../api";
import { pause, whenOver } from "../control";
import { baseName, download, downloadZip } from "../documents";
import { Field, Sentence } from "../parts";
import { captureLab, captureMoment, sharedDocs } from "../sharing/capture";
import { LONGEST_FRAGMENT, pack, type Shared } from "../sharing/format";
import { state } from "../state";
import { recall, store } from "../storage";
import { Dialog } from "./dialog";

const ADDRESS = "address for links";

function Copyable({ label, text }: { label: string; text: string }) {
  const [copied, setCopied] = useState("");
  const copy = async ({ currentTarget }: { currentTarget: HTMLElement }) => {
    currentTarget.parentElement?.querySelector("input")?.select();
    // Without the clipboard, which an http: page lacks, the text is at least selected.
    await navigator.clipboard?.writeText(text).then(() => setCopied(text), Boolean);
  };
  return (
    <div class="copyable">
      <label>
        {label}
        <input readOnly value={text} onFocus={(event) => event.currentTarget.select()} />
      </label>
      <button aria-label={`Copy the ${label.toLowerCase()}`} onClick={copy}>
        {copied === text ? "Copied" : "Copy"}
      </button>
    </div>
  );
}

function Links({ shared, address }: { shared: Shared; address: string }) {
  const isBundledLab = shared.starters[0]?.startsWith("example:");
  const fragment = isBundledLab ? `lab=${shared.lab}` : `z=${pack(shared)}`;
  if (fragment.length > LONGEST_FRAGMENT - 16) {
    return (
      <p class="ill">This is too much for a link, which holds 256 KiB. Send the file instead.</p>
    );
  }
  const source = `${address}#${fragment}&embed=1`.replaceAll("&", "&amp;").replaceAll('"', "%22");
  const frame = `<iframe src="${source}" title="simsoc" width="100%" height="600"></iframe>`;
  return (
    <>
      <Copyable label="Link" text={`${address}#${fragment}`} />
      {isStandalone && <Copyable label="Frame for a web page" text={frame} />}
    </>
  );
}

export function Share() {
  const [moment, setMoment] = useState<Shared | string>();
  const [isForStudents, setForStudents] = useState(false);
  const [chosen, setChosen] = useState(recall<string>("localStorage", ADDRESS) ?? "");
  useLayoutEffect(() => {
    pause();
    whenOver(() => captureMoment().then(setMoment, (error) => setMoment(error.message)));
  }, []);
  const here = location.href.split("#")[0] ?? "";
  const shared = isForStudents ? captureLab() : moment;
  const name = baseName(state.choices.lab ?? state.choices.sources[0] ?? "").replace(/\.\w+$/, "");
  const cycle = grouped(state.view?.cycle ?? 0);
  return (
    <Dialog title="Share" kind="share">
      <div class="body">
        <p>
          {state.choices.isInPlayground
            ? "It holds the protocols and the accesses so far."
            : isForStudents
              ? "It holds the lab without its private files. A student who opens it again keeps their answer."
              : `It holds the sources, the settings and your input, and opens at cycle ${cycle}.`}{" "}
          Nothing is uploaded.
        </p>
        {state.lab && !state.choices.isInPlayground && (
          <label class="choice">
            <input
              type="checkbox"
              checked={isForStudents}
              onChange={() => setForStudents(!isForStudents)}
            />
            Hand the lab out to students
          </label>
        )}
        {typeof shared === "string" && (
          <p class="ill">
            <Sentence text={shared} />
          </p>
        )}
        {typeof shared === "object" && <Links shared={shared} address={chosen || here} />}
        <label>
          Where the others have simsoc.html
          <Field
            label="Where the others have simsoc.html"
            placeholder={here}
            value={chosen}
            commit={(text) => (store("localStorage", ADDRESS, text), setChosen(text))}
          />
        </label>
        {!chosen && !(isStandalone && here.startsWith("http")) && (
          <p class="muted">
            This page's address works on this computer only. Give your course's address, or send the
            file, which <b>Open</b> reads.
          </p>
        )}
        <div class="tools">
          <button
            disabled={typeof shared !== "object"}
            onClick={() => download(`${name}.simsoc`, `${JSON.stringify(shared, null, 1)}\n`)}
          >
            Download as a file
          </button>
          <button onClick={() => downloadZip(`${name}.zip`, sharedDocs())}>
            Download the sources as a zip
          </button>
        </div>
      </div>
    </Dialog>
  );
}
