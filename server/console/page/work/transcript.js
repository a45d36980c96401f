import { ApiError } from "../api/client.js";
import { Signal } from "../ui/signal.js";

/** @import { Diagnostic, Explanation } from "../api/types.js" */
/** @import { Version } from "./programs.js" */
/**
 * @typedef {object} Entry
 * @property {"output" | "command" | "note" | "warning" | "error" | "file"} kind
 * @property {string} text
 * @property {number} [length] of the whole text, if a reload has kept only its start
 * @property {Diagnostic} [diagnostic]
 * @property {Version} [version] the program that the diagnostic's place is in
 * @property {string} [reason] the API's, for an error
 * @property {Explanation} [explanation]
 * @property {string} [path] of a file that the program has written
 */

/** Of an entry's text, so much is shown and survives a reload. */
export const shownCharacters = 20_000;
const mostEntries = 500;

/** @type {Entry} */
const omission = { kind: "note", text: "Earlier output is left out." };

/**
 * @param {Entry[]} entries
 * @param {number} most
 */
function latest(entries, most) {
  return entries.length <= most ? entries : [omission, ...entries.slice(1 - most)];
}

/** What the runs have printed, and what the console has to say about them. */
export class Transcript {
  #shelf;
  /** @type {Signal<Entry[]>} */
  entries;
  /** The name of the program whose run the entries begin with, if there is one. */
  program;

  /** @param {import("./storage.js").Shelf} shelf */
  constructor(shelf) {
    this.#shelf = shelf;
    this.entries = new Signal(shelf.read("transcript", /** @type {Entry[]} */ ([])));
    this.program = shelf.signal("printer", "");
    addEventListener("pagehide", () => this.#keep());
  }

  #keep() {
    const brief = this.entries.value.map((entry) =>
      (entry.text.length <= shownCharacters ? entry : { ...entry, text: entry.text.slice(0, shownCharacters), length: entry.text.length }));
    const attempts = [brief, latest(brief, 20).map((entry) => ({ ...entry, explanation: undefined })), [omission], undefined];
    attempts.some((entries) => this.#shelf.write("transcript", entries));
  }

  /** @param {string} program is about to run */
  begin(program) {
    this.program.set(program);
    this.entries.set([]);
  }

  /** @param {Entry} entry */
  add(entry) {
    const entries = this.entries.value;
    const last = entries.at(-1);
    // Consecutive outputs are one entry, and so are the writes to one file.
    if (last && last.kind === entry.kind && !last.length && (entry.kind === "output" || (entry.kind === "file" && last.path === entry.path))) {
      this.entries.set([...entries.slice(0, -1), { ...entry, text: entry.kind === "file" ? entry.text : last.text + entry.text }]);
    } else {
      this.entries.set(latest([...entries, entry], mostEntries));
    }
  }

  /** @param {string} text */
  note(text) {
    this.add({ kind: "note", text });
  }

  /**
   * Reports a call that has failed. Any other exception is a bug, and is thrown on.
   * @param {unknown} error
   * @param {Version} [version] the program that was sent
   */
  fail(error, version) {
    if (!(error instanceof ApiError)) throw error;
    const { diagnostic, explanation, reason } = error;
    if (diagnostic && reason === "FILE_ERROR" && !diagnostic.hint) diagnostic.hint = "Choose that file with Open, and it is attached to this program.";
    this.add({ kind: "error", text: diagnostic?.message ?? error.message, diagnostic, version, reason, explanation });
  }
}
