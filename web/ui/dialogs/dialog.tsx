// The frame of a dialog, and a report's page inside one.

import type { ComponentChildren } from "preact";
import { useEffect, useLayoutEffect, useMemo, useRef } from "preact/hooks";

import { update } from "../state";

/** A frame is under the page's policy, so its script needs what lets this one run. */
const NONCE = document.currentScript?.nonce;

interface Props {
  title: string;
  kind: string;
  tools?: ComponentChildren;
  children: ComponentChildren;
}

export function Dialog({ title, kind, tools, children }: Props) {
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => dialog.current?.showModal(), []);
  return (
    <dialog ref={dialog} class={kind} aria-label={title} onClose={() => update({ dialog: null })}>
      <div class="bar">
        <h2>{title}</h2>
        {tools}
        <button onClick={() => dialog.current?.close()}>Close</button>
      </div>
      {children}
    </dialog>
  );
}

/** The sandbox keeps the page away from the workbench's storage. */
export function Frame({ title, html }: { title: string; html: string }) {
  const address = useMemo(() => {
    const page = NONCE ? html.replace("<script>", `<script nonce="${NONCE}">`) : html;
    return URL.createObjectURL(new Blob([page], { type: "text/html" }));
  }, [html]);
  useEffect(() => () => URL.revokeObjectURL(address), [address]);
  return (
    <iframe key={address} title={title} sandbox="allow-scripts allow-downloads" src={address} />
  );
}
