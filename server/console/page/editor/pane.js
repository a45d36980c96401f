import { button, fill, html } from "../ui/dom.js";
import { Findings } from "../work/findings.js";
import { Editor } from "./editor.js";
import { footer, isError } from "./footer.js";

/** @import { Diagnostic } from "../api/types.js" */
/** @import { Fault } from "./editor.js" */
/** @import { Source } from "../language/source.js" */

/** The most findings that are marked in one file. */
const mostMarks = 500;

/** The editor with the files of the current program, and the ways to a place in them. */
export class ProgramPane {
  #app;
  #findings;
  #editor = new Editor((text) => this.#edited(text));
  #files = html("div", { class: "files" });
  #shown = 0;
  /** The entries of the transcript that are older than the last edit, whose places no longer hold. */
  #outdated = new WeakSet();
  element;

  /** @param {import("../work/app.js").App} app */
  constructor(app) {
    this.#app = app;
    this.#findings = new Findings(app.client, app.programs);
    const unsaved = html("p", { class: "banner", role: "alert" }, "The browser has no room to keep this program. Download it before you leave the page.");
    this.element = html("div", { class: "program" }, this.#files, unsaved, this.#editor.element,
      footer(this.#findings, { next: () => this.#nextFinding(), format: () => this.#format() }));
    app.programs.saved.follow((saved) => (unsaved.hidden = saved));
    app.programs.current.follow(() => this.#show(0));
    this.#findings.list.listen((list) => Array.isArray(list) && this.#markFaults());
    app.transcript.entries.listen((entries) => {
      const last = entries.at(-1);
      if (!last || last.diagnostic) this.#markFaults();
      if (last?.kind === "error" && last.diagnostic) this.reveal(last.diagnostic);
    });
  }

  /** Returns to the file and the place of before a reload, and notes them for the next. The pane must be on the page. */
  keepPlace() {
    const { tab } = this.#app;
    const { path, place } = tab.read("editor", { path: "", place: this.#editor.place });
    if (this.#turnTo(path)) this.#editor.place = place;
    addEventListener("pagehide", () => tab.write("editor", { path: this.#file.path, place: this.#editor.place }));
  }

  /** @param {string} path */
  has(path) {
    return this.#app.programs.current.value.files.some((file) => file.path === path);
  }

  /**
   * Puts the caret at a fault.
   * @param {Diagnostic} diagnostic
   */
  reveal(diagnostic) {
    if (diagnostic.line < 1 || !this.#turnTo(diagnostic.file)) return;
    const offset = this.#editor.source.offsetOf(diagnostic);
    this.#editor.select(offset, offset);
  }

  /**
   * Selects a rule. It is found by its text, since edits may have moved it since it ran.
   * @param {string} path
   * @param {number} line
   * @param {string} name the rule's :name, or the start of its text
   */
  revealRule(path, line, name) {
    if (!this.#turnTo(path)) return;
    const now = this.#editor.source;
    const then = this.#app.runner.sources.get(path) ?? now;
    const candidates = expressionsOnLine(then, line);
    const squeeze = (/** @type {string} */ text) => text.replace(/\s+|…$/g, "");
    const { start, end } = candidates.find((range) => squeeze(then.text.slice(range.start, range.end)).includes(squeeze(name))) ?? candidates[0];
    const text = then.text.slice(start, end);
    const found = [now.text.indexOf(text, start), now.text.lastIndexOf(text, start)].filter((at) => at >= 0).sort((a, b) => Math.abs(a - start) - Math.abs(b - start));
    const range = found.length > 0 ? { start: found[0], end: found[0] + text.length } : expressionsOnLine(now, line)[0];
    this.#editor.select(range.start, range.end);
  }

  /** @param {string} path */
  #turnTo(path) {
    const index = this.#app.programs.current.value.files.findIndex((file) => file.path === path);
    if (index >= 0 && index !== this.#shown) this.#show(index);
    return index >= 0;
  }

  /** @param {number} index */
  #show(index) {
    const { files } = this.#app.programs.current.value;
    const hadFocus = this.#files.contains(document.activeElement);
    const buttons = files.map(({ path }, i) => button(path.split("/").at(-1), () => this.#show(i), { "aria-pressed": String(i === index), title: path }));
    this.#shown = index;
    this.#files.hidden = files.length === 1;
    fill(this.#files, ...buttons);
    if (hadFocus) buttons[index].focus();
    this.#editor.open(files[index].text);
    this.#markFaults();
  }

  /** @param {string} text */
  #edited(text) {
    const { programs, transcript } = this.#app;
    this.#file.text = text;
    programs.save();
    for (const entry of transcript.entries.value) this.#outdated.add(entry);
    this.#findings.renew();
  }

  get #file() {
    return this.#app.programs.current.value.files[this.#shown];
  }

  get #found() {
    const list = this.#findings.list.value;
    return Array.isArray(list) ? list : [];
  }

  /** Goes to the first finding after the caret, or in the next file, or else to the first of all. */
  #nextFinding() {
    const { source, place } = this.#editor;
    const list = this.#found.filter(({ file }) => this.has(file));
    const passed = list.findLastIndex((finding) => finding.file === this.#file.path && source.offsetOf(finding) <= place.start);
    const next = passed >= 0 ? list[passed + 1] : list.find(({ file }) => file === this.#file.path);
    if (list.length > 0) this.reveal(next ?? list[0]);
  }

  async #format() {
    const { client, transcript } = this.#app;
    const [file, { text }] = [this.#file, this.#editor.source];
    if (this.#shown > 0 && !file.path.endsWith(".egg")) return transcript.note(`${file.path} is not a program, so it is left as it is.`);
    try {
      const { program } = await client.format(file.path, text);
      if (file === this.#file && text === this.#editor.source.text) this.#editor.respace(program);
    } catch (error) {
      transcript.fail(error);
    }
  }

  #markFaults() {
    const { source } = this.#editor;
    const { path } = this.#file;
    /** @type {Fault[]} */
    const checked = this.#found.filter(({ file }) => file === path).slice(0, mostMarks).map((finding) => {
      const start = source.offsetOf(finding);
      // Of a command only the first line is marked. If it is still being typed, only its parenthesis is, so that no message gets in the way.
      const end = source.tokens[source.tokenAt(start)]?.fault ? start + 1
        : source.offsetOf({ line: finding.line, column: finding.endLine > finding.line ? Infinity : finding.endColumn });
      return { start, end: start + source.text.slice(start, end).trimEnd().length, kind: isError(finding) ? "error" : "warning", message: finding.message, hint: finding.hint };
    });
    /** @type {Fault[]} */
    const ran = this.#app.transcript.entries.value.flatMap((entry) => {
      const { diagnostic: at, kind } = entry;
      if (!at || at.line < 1 || at.file !== path || this.#outdated.has(entry)) return [];
      return { ...source.extentOf(source.tokenAt(source.offsetOf(at))), kind: kind === "error" ? kind : "warning", message: at.message, hint: at.hint };
    });
    // Where faults overlap, the last one shows.
    const all = [...checked, ...ran];
    this.#editor.mark([...all.filter(({ kind }) => kind === "warning"), ...all.filter(({ kind }) => kind === "error")]);
  }
}

/**
 * Returns the outermost lists that begin on a line, or else the line's start.
 * @param {Source} source
 * @param {number} line
 */
function expressionsOnLine(source, line) {
  const [from, to] = [line, line + 1].map((n) => source.offsetOf({ line: n, column: 1 }));
  const ranges = [];
  for (let i = source.tokenAt(from); source.tokens[i]?.start < to; i = Math.max(i, source.tokens[i].partner) + 1) {
    if (source.tokens[i].kind === "open") ranges.push(source.extentOf(i));
  }
  return ranges.length > 0 ? ranges : [{ start: from, end: from }];
}
