import { Source } from "../language/source.js";
import { button, fill, html } from "../ui/dom.js";
import { baseName, fileAt } from "../work/files.js";
import { Findings } from "../work/findings.js";
import { isVersionOf, versionOf } from "../work/programs.js";
import { Editor } from "./editor.js";
import { footer, isError } from "./footer.js";
import { ruleByName, ruleByPlace } from "./locate.js";

/** @import { Diagnostic } from "../api/types.js" */
/** @import { Fault } from "./editor.js" */

/** The most findings that are marked in one file. */
const mostMarks = 500;

/** The editor with the files of the current program, and the ways to a place in them. */
export class ProgramPane {
  #app;
  #findings;
  #editor = new Editor((text) => this.#edited(text));
  #files = html("div", { class: "files" });
  /** The name of the program that the file is a part of. */
  #owner = "";
  /** The one in the editor. @type {import("../work/files.js").File} */
  file = { path: "", text: "" };
  element;

  /** @param {import("../work/app.js").App} app */
  constructor(app) {
    this.#app = app;
    this.#findings = new Findings(app.client, app.programs);
    const unsaved = html("p", { class: "banner", role: "alert" });
    this.element = html("div", { class: "program" }, this.#files, unsaved, this.#editor.element,
      footer(this.#findings, { next: () => this.#nextFinding(), format: () => this.#format() }));
    app.programs.unsaved.follow((paths) => {
      unsaved.hidden = paths.length === 0;
      const warning = `The browser has no room to keep ${paths.join(", ")}. Remove another program, or use Download before you leave the page.`;
      if (unsaved.textContent !== warning) fill(unsaved, !unsaved.hidden && warning);
    });
    app.programs.current.follow(({ name, files }) => this.#show((name === this.#owner && fileAt(files, this.file.path)) || files[0]));
    this.#findings.list.listen((list) => Array.isArray(list) && this.#markFaults());
    app.transcript.entries.listen((entries) => {
      const last = entries.at(-1);
      if (!last || last.diagnostic) this.#markFaults();
      if (last?.kind === "error" && last.diagnostic && isVersionOf(last.version, app.programs.current.value)) this.#point(last.diagnostic);
    });
  }

  /** Returns to the file and the place of before a reload, and notes them for the next. The pane must be on the page. */
  keepPlace() {
    const { tab } = this.#app;
    const { path, place } = tab.read("editor", { path: "", place: this.#editor.place });
    if (this.#turnTo(path)) this.#editor.place = place;
    addEventListener("pagehide", () => tab.write("editor", { path: this.file.path, place: this.#editor.place }));
  }

  /**
   * Shows an error that has just arrived. The user may be typing by now, so it takes neither the caret nor the file from them.
   * @param {Diagnostic} diagnostic
   */
  #point(diagnostic) {
    if (!this.#editor.focused) this.#turnTo(diagnostic.file);
    if (diagnostic.line > 0 && this.#shows(diagnostic.file)) this.#editor.point(this.#editor.source.offsetOf(diagnostic));
  }

  /** @param {string} path */
  #shows(path) {
    return fileAt([this.file], path) !== undefined;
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
   * Selects a rule of the scratch session's program. It is found by its text or its name, since edits may have moved it since it ran.
   * @param {string} path
   * @param {number} line
   * @param {string} name the rule's :name, or the start of its text
   */
  revealRule(path, line, name) {
    if (!this.#turnTo(path)) return;
    const now = this.#editor.source;
    const { runner, programs, transcript } = this.#app;
    const then = isVersionOf(runner.origin.value, programs.current.value) ? now.text : fileAt(runner.files, path)?.text;
    const range = (then !== undefined && ruleByPlace(new Source(then), now, line, name)) || ruleByName(now, name);
    if (range) this.#editor.select(range.start, range.end);
    else transcript.note(`What was at ${path}:${line} has been edited since it ran. Run the program again to find it.`);
  }

  /** @param {string} path */
  #turnTo(path) {
    const file = fileAt(this.#app.programs.current.value.files, path);
    if (file && file !== this.file) this.#show(file);
    return file !== undefined;
  }

  /** @param {import("../work/files.js").File} file */
  #show(file) {
    const { name, files } = this.#app.programs.current.value;
    const hadFocus = this.#files.contains(document.activeElement);
    /** @param {string} path */
    const label = (path) => (files.filter((other) => baseName(other.path) === baseName(path)).length > 1 ? path : baseName(path));
    const buttons = files.map((each) => button(label(each.path), () => this.#show(each), { "aria-pressed": String(each === file), title: each.path }));
    const same = name === this.#owner && file.path === this.file.path;
    [this.#owner, this.file] = [name, file];
    this.#files.hidden = files.length === 1;
    fill(this.#files, ...buttons);
    if (hadFocus) buttons[files.indexOf(file)].focus();
    if (!same || file.text !== this.#editor.source.text) {
      const { place } = this.#editor;
      this.#editor.open(file.text);
      if (same) this.#editor.place = place;
    }
    this.#markFaults();
  }

  /** @param {string} text */
  #edited(text) {
    Object.assign(this.file, { text, pristine: undefined });
    this.#app.programs.save();
    this.#findings.renew();
  }

  /** The warnings and errors of runs whose places still hold. */
  get #ran() {
    const { transcript, programs } = this.#app;
    return transcript.entries.value.flatMap(({ diagnostic, kind, version }) =>
      (diagnostic && diagnostic.line > 0 && isVersionOf(version, programs.current.value) ? { ...diagnostic, kind } : []));
  }

  get #found() {
    const list = this.#findings.list.value;
    return Array.isArray(list) ? list : [];
  }

  /** Goes to the first finding after the caret, or in the next file, or else to the first of all. */
  #nextFinding() {
    const { source, place } = this.#editor;
    const { files } = this.#app.programs.current.value;
    const list = files.flatMap((each) => [...this.#found, ...this.#ran].filter(({ file }) => fileAt([each], file)).sort((a, b) => a.line - b.line || a.column - b.column));
    const passed = list.findLastIndex((finding) => this.#shows(finding.file) && source.offsetOf(finding) <= place.start);
    const next = passed >= 0 ? list[passed + 1] : list.find(({ file }) => this.#shows(file));
    if (list.length > 0) this.reveal(next ?? list[0]);
  }

  async #format() {
    const { client, transcript, programs } = this.#app;
    const [{ file }, { text }, version] = [this, this.#editor.source, versionOf(programs.current.value)];
    if (file !== programs.current.value.files[0] && !file.path.endsWith(".egg")) return transcript.note(`${file.path} is not a program, so it is left as it is.`);
    try {
      const { program } = await client.format(file.path, text);
      if (file === this.file && text === this.#editor.source.text) this.#editor.respace(program);
    } catch (error) {
      transcript.fail(error, version);
    }
  }

  #markFaults() {
    const { source } = this.#editor;
    /** @type {Fault[]} */
    const checked = this.#found.filter(({ file }) => this.#shows(file)).slice(0, mostMarks).map((finding) => {
      const start = source.offsetOf(finding);
      // Of a command only the first line is marked. If it is still being typed, only its parenthesis is, so that no message gets in the way.
      const end = source.tokens[source.tokenAt(start)]?.fault ? start + 1
        : source.offsetOf({ line: finding.line, column: finding.endLine > finding.line ? Infinity : finding.endColumn });
      return { start, end: start + source.text.slice(start, end).trimEnd().length, kind: isError(finding) ? "error" : "warning", message: finding.message, hint: finding.hint };
    });
    /** @type {Fault[]} */
    const ran = this.#ran.filter(({ file }) => this.#shows(file)).map((at) =>
      ({ ...source.extentOf(source.tokenAt(source.offsetOf(at))), kind: at.kind === "error" ? at.kind : "warning", message: at.message, hint: at.hint }));
    // Where faults overlap, the last one shows.
    const all = [...checked, ...ran];
    this.#editor.mark([...all.filter(({ kind }) => kind === "warning"), ...all.filter(({ kind }) => kind === "error")]);
  }
}
