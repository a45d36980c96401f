import { randomId } from "../api/client.js";
import { Source } from "../language/source.js";
import { Signal } from "../ui/signal.js";

/** @import { File } from "./files.js" */
/**
 * @typedef {object} Program
 * @property {string} name
 * @property {File[]} files the first is the program itself, and the others are for include and input
 * @property {string} [base] the session on a fork of which it runs
 * @property {string[]} [watch] the watched expressions, once the user has changed them
 * @property {string} [large] is set if some of its files are in the depot, and changes when they do
 */

const folder = "program/";
/** An attached file of more characters goes to the depot, so that it takes no room from the programs. */
const mostShelved = 50_000;

/** The user's programs, which the browser keeps, and the one that is being edited. */
export class Programs {
  #lasting;
  #depot;
  #chosen;
  /** @type {Map<string, Program>} */
  #all = new Map();
  /** What the depot has been given of each program. @type {WeakMap<Program, File[]>} */
  #deposited = new WeakMap();
  /** The files that the browser has had no room for. @type {Set<File>} */
  #refused = new Set();
  #writes = 0;
  /** It is set when another program or another list of files is to be shown, and not for each edit. */
  current = new Signal(/** @type {Program} */ ({ name: "", files: [{ path: "", text: "" }] }));
  /** The paths of the files that the browser has had no room for. It is set after every change to a program. */
  unsaved = new Signal(/** @type {string[]} */ ([]));

  /**
   * @param {import("./storage.js").Shelf} lasting
   * @param {import("./storage.js").Shelf} tab
   * @param {import("./storage.js").Depot} depot
   */
  constructor(lasting, tab, depot) {
    this.#lasting = lasting;
    this.#depot = depot;
    this.#chosen = tab.signal("program", lasting.read("latest", ""));
    lasting.onChange(async (key) => {
      if (!key.startsWith(folder)) return;
      await this.#read(key.slice(folder.length));
      this.choose(this.current.value.name);
    });
  }

  /** Whether a reload would find every program as it is. */
  get saved() {
    return this.#writes === 0 && this.#refused.size === 0;
  }

  /** Reads the programs that the browser has kept. */
  async load() {
    await Promise.all(this.#lasting.names().filter((key) => key.startsWith(folder)).map((key) => this.#read(key.slice(folder.length))));
  }

  /** @param {string} name */
  async #read(name) {
    const read = () => this.#lasting.read(folder + name, /** @type {Program | undefined} */ (undefined));
    const [known, stamp] = [this.#all.get(name), read()?.large];
    const large = !stamp ? [] : (known?.large === stamp && this.#deposited.get(known)) || (await this.#depot.read(name, /** @type {File[]} */ ([])));
    const program = read();
    // A program that another tab has removed stays for as long as it is in this one's editor.
    if (!program) return void (name !== this.current.value.name && this.#all.delete(name));
    program.files.push(...large.map((file) => ({ ...file })));
    this.#deposited.set(program, large);
    this.#all.set(name, program);
  }

  all() {
    return [...this.#all.values()];
  }

  /** @param {string} name */
  find(name) {
    return this.#all.get(name);
  }

  /** Returns to the program of the last visit, or to any. Returns false if there is none. */
  resume() {
    return [this.#chosen.value, ...[...this.#all.keys()].sort()].some((name) => this.choose(name));
  }

  /**
   * Returns false if there is no such program.
   * @param {string} name
   */
  choose(name) {
    const program = this.find(name);
    if (!program) return false;
    if (name !== this.current.value.name) this.#lasting.write("latest", name);
    this.#chosen.set(name);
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
    for (let n = 2, other; (other = this.find(name)) && (other.files[0].text !== text || other.base !== base); n++) {
      name = wanted.replace(/(\.egg)?$/, `-${n}$1`);
    }
    const program = this.find(name) ?? { name, files: [{ path: name, text }], base };
    this.#all.set(name, program);
    this.save(program);
    this.choose(name);
    return program;
  }

  /** @param {Program} program */
  save(program = this.current.value) {
    const [large, before] = [program.files.slice(1).filter(({ text }) => text.length > mostShelved), this.#deposited.get(program) ?? []];
    if (large.length !== before.length || large.some(({ path, text }, i) => path !== before[i].path || text !== before[i].text)) this.#deposit(program, large);
    this.#shelve(program);
  }

  /** @param {Program} program */
  #shelve(program) {
    const small = program.files.filter(({ text }, i) => i === 0 || text.length <= mostShelved);
    this.#record(small, this.#lasting.write(folder + program.name, { ...program, files: small }));
  }

  /**
   * @param {Program} program
   * @param {File[]} large
   */
  async #deposit(program, large) {
    this.#deposited.set(program, large.map((file) => ({ ...file })));
    this.#writes++;
    const kept = await this.#depot.write(program.name, large.length > 0 ? large : undefined);
    this.#writes--;
    program.large = large.length > 0 ? randomId(4) : undefined;
    this.#record(large, kept);
    // Other tabs learn of the change only now, when they can read it.
    if (this.find(program.name) === program) this.#shelve(program);
  }

  /**
   * @param {File[]} files
   * @param {boolean} kept
   */
  #record(files, kept) {
    for (const file of files) this.#refused[kept ? "delete" : "add"](file);
    const present = new Set(this.all().flatMap((program) => program.files));
    this.#refused = new Set([...this.#refused].filter((file) => present.has(file)));
    this.unsaved.set([...this.#refused].map(({ path }) => path));
  }

  /** @param {string} name */
  remove(name) {
    this.#all.delete(name);
    this.#lasting.write(folder + name, undefined);
    this.#depot.write(name, undefined);
    // There may now be room for others.
    for (const program of this.all().filter(({ files }) => files.some((file) => this.#refused.has(file)))) {
      this.#deposited.delete(program);
      this.save(program);
    }
    this.#record([], true);
  }

  /** @param {File} file is attached to the current program */
  detach(file) {
    const program = this.current.value;
    program.files = program.files.filter((other) => other !== file);
    this.save();
    this.current.set(program);
  }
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

/** @type {WeakMap<File, {text: string, hash: number}>} */
const hashes = new WeakMap();

/** @param {File} file */
function hashOf(file) {
  const { path, text } = file;
  const known = hashes.get(file);
  if (known?.text === text) return known.hash;
  let hash = 0x811c9dc5;
  for (const part of [path, text]) {
    for (let i = 0; i < part.length; i++) hash = Math.imul(hash ^ part.charCodeAt(i), 0x01000193);
  }
  hashes.set(file, { text, hash });
  return hash;
}

/**
 * A program as it was at some moment. The print changes when any of its files does.
 * @typedef {{name: string, print: number}} Version
 */

/**
 * @param {Program} program
 * @returns {Version}
 */
export function versionOf({ name, files }) {
  return { name, print: files.reduce((sum, file) => (sum + hashOf(file)) | 0, 0) };
}

/**
 * @param {Version | undefined} version
 * @param {Program} program
 */
export function isVersionOf(version, program) {
  return version?.name === program.name && version.print === versionOf(program).print;
}
