import { Source } from "../language/source.js";
import { Signal } from "../ui/signal.js";

/**
 * @typedef {object} Program
 * @property {string} name
 * @property {{path: string, text: string}[]} files the first is the program itself, and the others are for include and input
 * @property {string} [base] the session on a fork of which it runs
 * @property {string[]} [watch] the watched expressions, once the user has changed them
 */

const folder = "program/";

/** The user's programs, which the browser keeps, and the one that is being edited. */
export class Programs {
  #lasting;
  #chosen;
  /** Those that the browser has no room for. @type {Map<string, Program>} */
  #unsaved = new Map();
  /** It is set when another program or another list of files is to be shown, and not for each edit. */
  current = new Signal(/** @type {Program} */ ({ name: "", files: [{ path: "", text: "" }] }));
  /** Whether a reload would find every program as it is. */
  saved = new Signal(true);

  /**
   * @param {import("./storage.js").Shelf} lasting
   * @param {import("./storage.js").Shelf} tab
   */
  constructor(lasting, tab) {
    this.#lasting = lasting;
    this.#chosen = tab.signal("program", lasting.read("latest", ""));
    lasting.onChange((name) => name === folder + this.current.value.name && this.choose(this.current.value.name));
  }

  names() {
    const stored = this.#lasting.names().filter((name) => name.startsWith(folder)).map((name) => name.slice(folder.length));
    return [...new Set([...stored, ...this.#unsaved.keys()])].sort();
  }

  /**
   * @param {string} name
   * @returns {Program | undefined}
   */
  #find(name) {
    return this.#unsaved.get(name) ?? this.#lasting.read(folder + name, undefined);
  }

  /** Returns to the program of the last visit, or to any. Returns false if there is none. */
  resume() {
    return [this.#chosen.value, ...this.names()].some((name) => this.choose(name));
  }

  /**
   * Returns false if there is no such program.
   * @param {string} name
   */
  choose(name) {
    const program = this.#find(name);
    if (!program) return false;
    this.#chosen.set(name);
    this.#lasting.write("latest", name);
    this.current.set(program);
    return true;
  }

  /**
   * Adds a program and chooses it. If a different one has its name, it gets a number.
   * @param {string} wanted
   * @param {string} text
   * @param {string} [base]
   */
  add(wanted, text, base) {
    let name = wanted;
    for (let n = 2, other; (other = this.#find(name)) && (other.files[0].text !== text || other.base !== base); n++) {
      name = wanted.replace(/(\.egg)?$/, `-${n}$1`);
    }
    if (!this.#find(name)) this.save({ name, files: [{ path: name, text }], base });
    this.choose(name);
  }

  /** @param {Program} program */
  save(program = this.current.value) {
    if (this.#lasting.write(folder + program.name, program)) this.#unsaved.delete(program.name);
    else this.#unsaved.set(program.name, program);
    this.saved.set(this.#unsaved.size === 0);
  }

  /** @param {string} name */
  remove(name) {
    this.#lasting.write(folder + name, undefined);
    this.#unsaved.delete(name);
    this.saved.set(this.#unsaved.size === 0);
  }

  /**
   * Takes files from the user's disk. One that the current program reads is attached to it, under the
   * path by which the program names it. Any other becomes a program, to which the rest may be attached.
   * @param {{name: string, text: string}[]} opened
   */
  receive(opened) {
    const read = opened.flatMap(({ name, text }) => (name.endsWith(".egg") ? pathsReadBy(text, name) : [])).map(baseName);
    const leading = opened.filter(({ name }) => name.endsWith(".egg") && !read.includes(name));
    let waiting = opened.filter((file) => !leading.includes(file));
    for (const file of leading) if (!this.#attach(file)) this.add(file.name, file.text);
    // A file that has been attached may read further ones.
    for (let before = Infinity; waiting.length < before; ) {
      before = waiting.length;
      waiting = waiting.filter((file) => !this.#attach(file));
    }
    for (const { name, text } of waiting) this.add(name, text);
  }

  /**
   * Returns false if the current program does not read the file.
   * @param {{name: string, text: string}} file
   */
  #attach({ name, text }) {
    const program = this.current.value;
    const sources = program.files.filter((file, i) => i === 0 || file.path.endsWith(".egg"));
    const path = sources.flatMap((file) => pathsReadBy(file.text, file.path)).find((wanted) => baseName(wanted) === name);
    if (path === undefined) return false;
    program.files = [...program.files.filter((file, i) => i === 0 || file.path !== path), { path, text }];
    this.save();
    this.current.set(program);
    return true;
  }
}

/** @param {string} path */
function baseName(path) {
  return path.slice(path.lastIndexOf("/") + 1);
}

/**
 * @param {string} text
 * @param {string} path the file's own, from which it finds those that it imports
 */
function pathsReadBy(text, path) {
  const source = new Source(text);
  const folder = path.slice(0, path.lastIndexOf("/") + 1);
  return source.commands()
    .filter(({ head }) => head === "include" || head === "import" || head === "input")
    .map((command) => {
      const name = source.argumentsOf(command).at(command.head === "input" ? 1 : 0)?.slice(1, -1) ?? "";
      return command.head === "import" && !name.startsWith("/") ? folder + name : name;
    });
}

/**
 * Returns the expressions to watch: the user's list, or else the first few that the program extracts.
 * @param {Program} program
 */
export function watchesOf(program) {
  if (program.watch) return program.watch;
  const source = new Source(program.files[0].text);
  const extracted = source.commands().filter(({ head }) => head === "extract").flatMap((command) => source.argumentsOf(command).slice(0, 1));
  return [...new Set(extracted)].slice(0, 4);
}

/**
 * Returns a number that changes when the program's text does.
 * @param {Program} program
 */
export function fingerprint({ name, files }) {
  let hash = 0;
  for (const text of [name, ...files.map((file) => file.text)]) {
    for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  }
  return hash;
}
