import { countWhile, tokenize } from "./tokens.js";

/**
 * A top-level form.
 * @typedef {object} Command
 * @property {string} head
 * @property {number} start
 * @property {number} end
 * @property {number} token the index of its first token
 */

/** A program's text with its tokens, lines and commands. Offsets count UTF-16 units, as JavaScript does. */
export class Source {
  /** @param {string} text whose lines end in \n alone */
  constructor(text) {
    this.text = text;
    this.tokens = tokenize(text);
    this.lineStarts = [0];
    for (let at = text.indexOf("\n"); at >= 0; at = text.indexOf("\n", at + 1)) this.lineStarts.push(at + 1);
  }

  /**
   * Returns the line and the column of an offset. As in the server's messages, both count from 1, and columns count characters.
   * @param {number} offset
   */
  placeOf(offset) {
    const line = countWhile(this.lineStarts, (start) => start <= offset);
    return { line, column: [...this.text.slice(this.lineStarts[line - 1], offset)].length + 1 };
  }

  /** @param {{line: number, column: number}} place */
  offsetOf({ line, column }) {
    const start = this.lineStarts[line - 1] ?? this.text.length;
    return start + [...this.text.slice(start, this.lineStarts[line])].slice(0, Math.max(column - 1, 0)).join("").length;
  }

  /**
   * Returns the index of the first token that ends after an offset.
   * @param {number} offset
   */
  tokenAt(offset) {
    return countWhile(this.tokens, (token) => token.end <= offset);
  }

  /**
   * Returns the extent of the expression that begins with a token.
   * @param {number} index
   */
  extentOf(index) {
    const token = this.tokens[index];
    if (!token) return { start: this.text.length, end: this.text.length };
    return { start: token.start, end: (token.partner > index ? this.tokens[token.partner] : token).end };
  }

  /**
   * Returns the first token of each expression from one token up to another.
   * @param {number} from
   * @param {number} to
   */
  #expressions(from, to) {
    const firsts = [];
    for (let i = from; i < to; i = Math.max(i, this.tokens[i].partner) + 1) {
      if (this.tokens[i].kind !== "comment") firsts.push(i);
    }
    return firsts;
  }

  /** @returns {Command[]} */
  commands() {
    return this.#expressions(0, this.tokens.length).map((token) => {
      const next = this.tokens[token].kind === "open" ? this.tokens[token + 1] : undefined;
      return { head: next ? this.text.slice(next.start, next.end) : "", token, ...this.extentOf(token) };
    });
  }

  /**
   * Returns the text of each of a command's arguments, on one line and without comments.
   * @param {Command} command
   */
  argumentsOf({ token }) {
    return this.#expressions(token + 2, this.tokens[token].partner).map((first) =>
      this.tokens.slice(first, Math.max(first, this.tokens[first].partner) + 1)
        .filter(({ kind }) => kind !== "comment")
        .map(({ kind, start, end }, i, all) => (i === 0 || kind === "close" || all[i - 1].kind === "open" ? "" : " ") + this.text.slice(start, end))
        .join(""));
  }
}
