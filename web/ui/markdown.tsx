// Markdown as elements. A handout may come from a link, so any HTML in it stays text.

import { Lexer, type MarkedToken, type Token, type Tokens } from "marked";
import { type ComponentChildren, h } from "preact";
import { useMemo } from "preact/hooks";

/** Gives what to do for a link to another page, if it can be followed. */
type Pages = (target: string) => (() => void) | undefined;

function draw(tokens: Token[], pages?: Pages): ComponentChildren {
  const inner = (token: { tokens?: Token[] }) => draw(token.tokens ?? [], pages);
  const row = (tag: "th" | "td", cells: Tokens.TableCell[]) => (
    <tr>{cells.map((cell) => h(cell.text ? tag : "td", null, inner(cell)))}</tr>
  );
  return (tokens as MarkedToken[]).map((token) => {
    switch (token.type) {
      case "heading":
        return h(`h${Math.min(token.depth + 2, 6)}`, null, inner(token));
      case "paragraph":
        return <p>{inner(token)}</p>;
      case "blockquote":
      case "strong":
      case "em":
      case "del":
        return h(token.type, null, inner(token));
      case "code":
        return <pre>{token.text}</pre>;
      case "codespan":
        return <code>{token.text}</code>;
      case "list":
        return h(
          token.ordered ? "ol" : "ul",
          null,
          ...token.items.map((item) => <li>{inner(item)}</li>),
        );
      case "table":
        return (
          <table>
            <thead>{row("th", token.header)}</thead>
            <tbody>{token.rows.map((cells) => row("td", cells))}</tbody>
          </table>
        );
      case "link": {
        const follow = pages?.(token.href);
        if (follow) {
          return (
            <button class="link" onClick={follow}>
              {inner(token)}
            </button>
          );
        }
        if (!/^https?:\/\//.test(token.href)) return inner(token);
        return (
          <a href={token.href} target="_blank" rel="noreferrer">
            {inner(token)}
          </a>
        );
      }
      case "text":
        return token.tokens ? inner(token) : token.text;
      case "escape":
        return token.text;
      case "br":
      case "hr":
        return h(token.type, null);
      case "space":
      case "def":
      case "image":
        return null;
      default:
        return token.raw;
    }
  });
}

/** Past this length, or with markup nested this deep, the lexer could hold the page up. */
const LONGEST = 100_000;
const TOO_NESTED = /([>*_[(]\s?){60}/;

export function Markdown({ text, pages }: { text: string; pages?: Pages }) {
  const content = useMemo(() => {
    try {
      if (text.length <= LONGEST && !TOO_NESTED.test(text)) return draw(Lexer.lex(text), pages);
    } catch {
      // It is shown as it was written.
    }
    return <pre>{text}</pre>;
  }, [text]);
  return <div class="markdown">{content}</div>;
}
