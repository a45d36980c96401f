// A text area does the editing, so undo, selection, input methods and screen readers work as everywhere.
// Its own text is transparent, over a painting of the lines that can be seen.

import { Source } from "../language/source.js";
import { fill, html } from "../ui/dom.js";
import { paint } from "./paint.js";

/** @typedef {{start: number, end: number, kind: "error" | "warning", message: string, hint: string}} Fault */

/** In pixels, as in editor.css. */
const lineHeight = 20;
/** Formatting can be undone if its changes lie within so many lines. */
const mostUndoable = 200;

export class Editor {
  #onEdit;
  #sizes = new ResizeObserver(() => this.#draw());
  #area = this.#newArea();
  #painting = html("pre", { class: "painting", "aria-hidden": "true" });
  #gutter = html("pre", { class: "gutter", "aria-hidden": "true" });
  #callout = html("div", { class: "callout", hidden: true });
  #source = new Source("");
  /** @type {Fault[]} */
  #faults = [];
  /** The offset of a fault whose message shows although the caret is elsewhere, until the user does something here. */
  #pointed = -1;
  /** The browser reports each inserted line as an edit, and respace reports them all as one. */
  #respacing = false;
  element = html("div", { class: "editor" }, this.#gutter, html("div", { class: "sheet" }, this.#painting, this.#area, this.#callout));

  /** @param {(text: string) => void} onEdit */
  constructor(onEdit) {
    this.#onEdit = onEdit;
    document.addEventListener("selectionchange", () => this.focused && this.#draw());
  }

  /** Each text gets an area of its own. One that is given another text keeps its history, and would undo the old text into the new. */
  #newArea() {
    const area = html("textarea", { "aria-label": "Program", wrap: "off", spellcheck: "false", autocapitalize: "off", autocomplete: "off" });
    area.addEventListener("input", () => {
      if (this.#respacing || area !== this.#area) return;
      this.#read();
      this.#onEdit(area.value);
    });
    for (const type of ["keydown", "pointerdown"]) area.addEventListener(type, () => (this.#pointed = -1));
    area.addEventListener("keydown", (event) => {
      if (event.key === "Enter" && !(event.ctrlKey || event.metaKey || event.shiftKey || event.altKey || event.isComposing)) this.#breakLine(event);
    });
    area.addEventListener("scroll", () => this.#draw());
    area.addEventListener("blur", () => this.#draw());
    this.#sizes.disconnect();
    this.#sizes.observe(area);
    return area;
  }

  get focused() {
    return document.activeElement === this.#area;
  }

  get source() {
    return this.#source;
  }

  /** The selection and the scroll position. */
  get place() {
    const { selectionStart: start, selectionEnd: end, scrollLeft: left, scrollTop: top } = this.#area;
    return { start, end, left, top };
  }

  set place({ start, end, left, top }) {
    this.#area.setSelectionRange(start, end);
    this.#area.scrollTo(left, top);
  }

  /** @param {string} text */
  open(text) {
    const [old, { focused }] = [this.#area, this];
    this.#area = this.#newArea();
    // Setting the value would be a step in Firefox's history.
    this.#area.defaultValue = text;
    old.replaceWith(this.#area);
    this.#area.setSelectionRange(0, 0);
    if (focused) this.#area.focus();
    this.#read();
  }

  /**
   * Puts in a text that differs from the present one only in its white space. The caret stays with its token.
   * @param {string} text
   */
  respace(text) {
    const area = this.#area;
    const { value: old, selectionStart, scrollTop } = area;
    if (text === old) return;
    let caret = 0;
    for (let solid = old.slice(0, selectionStart).replace(/\s+/g, "").length; solid > 0 && caret < text.length; caret++) {
      if (/\S/.test(text[caret])) solid--;
    }
    let [start, tail] = [0, 0];
    while (text[start] === old[start]) start++;
    while (start + tail < Math.min(text.length, old.length) && text.at(-1 - tail) === old.at(-1 - tail)) tail++;
    const middle = text.slice(start, text.length - tail);
    const elsewhere = document.activeElement;
    area.focus({ preventScroll: true });
    area.setSelectionRange(start, old.length - tail);
    this.#respacing = true;
    // Only execCommand keeps the history of undo, but its time grows with the square of the number of lines.
    if (middle.split("\n").length > mostUndoable || !document.execCommand("insertText", false, middle)) this.open(text);
    this.#respacing = false;
    this.#area.dispatchEvent(new Event("input"));
    this.#area.scrollTop = scrollTop;
    this.select(caret, caret);
    if (elsewhere instanceof HTMLInputElement) elsewhere.focus();
  }

  /**
   * Marks faults until the next edit.
   * @param {Fault[]} faults
   */
  mark(faults) {
    this.#faults = faults;
    this.#draw();
  }

  /**
   * Selects a range, and scrolls to it if need be.
   * @param {number} start
   * @param {number} end
   */
  select(start, end) {
    this.#pointed = -1;
    this.#area.setSelectionRange(start, end);
    this.#area.focus({ preventScroll: true });
    this.#scrollTo(start);
  }

  /**
   * Shows the message of the fault at an offset. The caret and the focus stay where they are, and so does the text while the user is in it.
   * @param {number} offset
   */
  point(offset) {
    this.#pointed = offset;
    if (this.focused) this.#draw();
    else this.#scrollTo(offset);
  }

  /** @param {number} offset */
  #scrollTo(offset) {
    const area = this.#area;
    const { line, column } = this.#source.placeOf(offset);
    const top = (line - 1) * lineHeight;
    if (top < area.scrollTop || top > area.scrollTop + area.clientHeight - 5 * lineHeight) area.scrollTop = top - area.clientHeight / 3;
    const left = column * parseFloat(getComputedStyle(area).fontSize) * 0.6;
    area.scrollLeft = left > area.clientWidth * 0.9 ? left - area.clientWidth / 2 : 0;
    this.#draw();
  }

  #read() {
    this.#source = new Source(this.#area.value);
    this.#pointed = -1;
    this.mark([]);
  }

  /**
   * Starts a line that is indented under the innermost open list.
   * @param {KeyboardEvent} event
   */
  #breakLine(event) {
    const { tokens } = this.#source;
    const caret = this.#area.selectionStart;
    let i = this.#source.tokenAt(caret);
    if (tokens[i]?.kind === "string" && tokens[i].start < caret) return;
    for (i--; i >= 0 && tokens[i].kind !== "open"; i--) {
      if (tokens[i].kind === "close") i = tokens[i].partner;
    }
    const indent = i < 0 ? 0 : this.#source.placeOf(tokens[i].start).column + (tokens[i + 1]?.kind === "open" ? 0 : 1);
    // No newer call inserts text and also keeps the history of undo.
    if (document.execCommand("insertText", false, `\n${" ".repeat(indent)}`)) event.preventDefault();
  }

  /** Returns the parenthesis beside the caret and its partner, if there are such. */
  #pair() {
    const { selectionStart: caret, selectionEnd } = this.#area;
    if (caret !== selectionEnd || !this.focused) return [];
    const { tokens } = this.#source;
    const next = this.#source.tokenAt(caret);
    const token = [tokens[next - 1], tokens[next]].find((t) => t?.partner >= 0 && (t.end === caret || t.start === caret));
    return token ? [token, tokens[token.partner]] : [];
  }

  #draw() {
    const { scrollTop, scrollLeft, clientHeight, selectionStart } = this.#area;
    const caret = this.#pointed < 0 ? selectionStart : this.#pointed;
    const { lineStarts, text } = this.#source;
    const first = Math.min(Math.max(Math.floor(scrollTop / lineHeight) - 1, 0), lineStarts.length - 1);
    const last = Math.min(first + Math.ceil(clientHeight / lineHeight) + 3, lineStarts.length);
    const top = first * lineHeight - scrollTop;
    const [from, to] = [lineStarts[first], lineStarts[last] ?? text.length];
    const faults = this.#faults.filter(({ start, end }) => start <= to && end >= from);

    this.#painting.replaceChildren(paint(this.#source, from, to, faults, this.#pair()));
    this.#painting.style.translate = `${-scrollLeft}px ${top}px`;

    const flagged = new Map(faults.map(({ start, kind }) => [this.#source.placeOf(start).line, kind]));
    fill(this.#gutter, ...Array.from({ length: last - first }, (_, i) => html("div", { class: flagged.get(first + i + 1) }, String(first + i + 1))));
    this.#gutter.style.translate = `0 ${top}px`;
    this.#gutter.style.width = `${Math.max(String(lineStarts.length).length, 2)}ch`;

    // A fault's message hides the lines under it, so it shows only while the caret is on the fault.
    const fault = faults.findLast(({ start, end }) => start <= caret && caret <= end);
    this.#callout.hidden = !fault;
    if (fault) {
      const y = this.#source.placeOf(fault.start).line * lineHeight - scrollTop;
      this.#callout.className = `callout ${fault.kind}`;
      fill(this.#callout, html("p", {}, fault.message), fault.hint && html("p", { class: "hint" }, fault.hint));
      const height = this.#callout.offsetHeight;
      this.#callout.style.top = `${y + height + lineHeight < clientHeight ? y + 11 : y - height - 14}px`;
    }
  }
}
