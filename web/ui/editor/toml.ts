// Colours for protocol tables and configs.

import { StreamLanguage } from "@codemirror/language";

import { colours } from "./mips";

const language = StreamLanguage.define({
  name: "toml",
  languageData: { commentTokens: { line: "#" } },
  token(stream) {
    if (stream.match(/^#.*/)) return "comment";
    if (stream.sol() && stream.match(/^\s*\[[^#]*\]/)) return "labelName";
    if (stream.match(/^"(\\.|[^"\\])*"?/)) return "string";
    if (stream.match(/^[\w.-]+(?=\s*=)/)) return "keyword";
    stream.next();
    return null;
  },
});

export const toml = [language, colours];
