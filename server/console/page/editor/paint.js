import { countWhile } from "../language/tokens.js";
import { html } from "../ui/dom.js";

/** Beyond so many tokens, as on a few very long lines, the rest stays plain, so that typing stays quick. */
const mostTokens = 6000;

/**
 * Returns a range of a source with its tokens coloured.
 * @param {import("../language/source.js").Source} source
 * @param {number} from
 * @param {number} to
 * @param {import("./editor.js").Fault[]} faults
 * @param {import("../language/tokens.js").Token[]} pair the matching parentheses at the caret
 */
export function paint({ text, tokens }, from, to, faults, pair) {
  const painted = new DocumentFragment();
  /** @type {(start: number, end: number, styles: (string | false | undefined)[]) => void} */
  const add = (start, end, styles) => {
    if (start >= end) return;
    const fault = faults.findLast((f) => f.start <= start && end <= f.end);
    const names = [...styles, fault?.kind].filter(Boolean).join(" ");
    painted.append(names ? html("span", { class: names }, text.slice(start, end)) : text.slice(start, end));
  };
  const first = countWhile(tokens, (token) => token.end <= from);
  let at = from;
  for (const token of tokens.slice(first, first + mostTokens)) {
    if (token.start >= to) break;
    add(at, token.start, []);
    const end = Math.min(token.end, to);
    add(Math.max(token.start, at), end, [`t-${token.kind}`, token.fault && "unbalanced", pair.includes(token) && "paired"]);
    at = end;
  }
  add(at, to, []);
  return painted;
}
