import { ApiError } from "../api/client.js";
import { Signal } from "../ui/signal.js";

/** @import { Diagnostic, Explanation } from "../api/types.js" */
/**
 * @typedef {object} Entry
 * @property {"output" | "command" | "note" | "warning" | "error" | "file"} kind
 * @property {string} text
 * @property {Diagnostic} [diagnostic]
 * @property {Explanation} [explanation]
 * @property {string} [path] of a file that the program has written
 */

/** Of an entry's text, so much is shown and survives a reload. */
export const shownCharacters = 20_000;
const mostEntries = 500;

/** What the runs have printed, and what the console has to say about them. */
export class Transcript {
  #shelf;
  /** @type {Signal<Entry[]>} */
  entries;

  /** @param {import("./storage.js").Shelf} shelf */
  constructor(shelf) {
    this.#shelf = shelf;
    this.entries = new Signal(shelf.read("transcript", /** @type {Entry[]} */ ([])));
    addEventListener("pagehide", () => this.#keep());
  }

  #keep() {
    const brief = this.entries.value.map((entry) => ({ ...entry, text: entry.text.slice(0, shownCharacters), path: entry.text.length <= shownCharacters ? entry.path : undefined }));
    if (!this.#shelf.write("transcript", brief)) this.#shelf.write("transcript", brief.slice(-20).map((entry) => ({ ...entry, explanation: undefined })));
  }

  clear() {
    this.entries.set([]);
  }

  /** @param {Entry} entry */
  add(entry) {
    const entries = this.entries.value;
    const last = entries.at(-1);
    // Consecutive outputs are one entry, and so are the writes to one file.
    if (last && last.kind === entry.kind && (entry.kind === "output" || (entry.kind === "file" && last.path === entry.path))) {
      this.entries.set([...entries.slice(0, -1), { ...entry, text: entry.kind === "file" ? entry.text : last.text + entry.text }]);
    } else {
      this.entries.set([...entries.slice(1 - mostEntries), entry]);
    }
  }

  /** @param {string} text */
  note(text) {
    this.add({ kind: "note", text });
  }

  /**
   * Reports a call that has failed. Any other exception is a bug, and is thrown on.
   * @param {unknown} error
   */
  fail(error) {
    if (!(error instanceof ApiError)) throw error;
    const { diagnostic, explanation, reason } = error;
    if (diagnostic && reason === "FILE_ERROR" && !diagnostic.hint) diagnostic.hint = "Choose that file with Open, and it is attached to this program.";
    this.add({ kind: "error", text: diagnostic?.message ?? error.message, diagnostic, explanation });
  }
}
