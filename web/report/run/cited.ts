import { h } from "../dom";
import { decimal } from "../format";

/** A figure of the JSON report, marked with its place there. */
export function cited(pointer: string, value: number, format = decimal): HTMLElement {
  return h("span", { "data-json": pointer }, format(value));
}
