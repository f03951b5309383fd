// Colours for MIPS assembly.

import { HighlightStyle, StreamLanguage, syntaxHighlighting } from "@codemirror/language";
import { tags } from "@lezer/highlight";

const NAME = /^[\p{L}_.$%\\][\p{L}\d_.$]*/u;

const language = StreamLanguage.define({
  name: "mips",
  languageData: { commentTokens: { line: "#" } },
  startState: () => ({ hasMnemonic: false, inComment: false }),
  token(stream, state) {
    if (stream.sol()) state.hasMnemonic = false;
    if (state.inComment || stream.match("/*")) {
      state.inComment = !stream.match(/^.*?\*\//);
      if (state.inComment) stream.skipToEnd();
      return "comment";
    }
    if (stream.eatSpace()) return null;
    if (stream.match(/^(#|\/\/).*/)) return "comment";
    if (stream.match(/^"(\\.|[^"\\])*"?|^'(\\.|[^'\\])'/)) return "string";
    if (!state.hasMnemonic && stream.match(/^[\p{L}\d_.$]+\s*:/u)) return "labelName";
    if (stream.match(/^\d[\w.]*/)) return "number";
    if (!stream.match(NAME)) {
      if (stream.next() === ";") state.hasMnemonic = false;
      return null;
    }
    const [first, isMnemonic] = [stream.current()[0], !state.hasMnemonic];
    state.hasMnemonic = true;
    if (first === "$") return "variableName";
    if (!isMnemonic) return null;
    return first === "." ? "meta" : "keyword";
  },
});

const style = HighlightStyle.define([
  { tag: tags.comment, class: "t-comment" },
  { tag: tags.string, class: "t-string" },
  { tag: tags.labelName, class: "t-label" },
  { tag: tags.number, class: "t-number" },
  { tag: tags.variableName, class: "t-register" },
  { tag: tags.meta, class: "t-directive" },
  { tag: tags.keyword, class: "t-mnemonic" },
]);

export const colours = syntaxHighlighting(style);
export const mips = [language, colours];
