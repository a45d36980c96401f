// Decides what becomes of the files that the user opens.

import { clip, visible } from "../ui/format.js";
import { baseName, fileAt, pathsRead } from "./files.js";

/** @import { Program, Programs } from "./programs.js" */
/** @typedef {{name: string, text: string}} Opened A browser tells a file's name, but not its folder. */
/** @typedef {{confirm: (question: string) => boolean, note: (text: string) => void}} User */

/**
 * Takes files from the user's disk. Each is attached to those of the opened programs that read it, or else
 * to the current program if that does. Any other becomes a program.
 * @param {Programs} programs
 * @param {Opened[]} opened
 * @param {User} user
 */
export function receive(programs, opened, user) {
  const sources = opened.filter(({ name }) => name.endsWith(".egg"));
  const reads = new Map(sources.map((file) => [file, pathsRead([{ path: file.name, text: file.text }]).map(baseName)]));
  const leading = sources.filter((file) => !sources.some((other) => other !== file && reads.get(other)?.includes(file.name)));
  const current = programs.current.value;
  /** The files that have found a place, or that the user has turned down. @type {Set<Opened>} */
  const settled = new Set();
  /** @type {Set<Program>} */
  const readers = new Set();
  for (const file of leading) {
    const attached = attach(current, [file], user).has(file);
    readers.add(attached ? current : programs.add(file.name, file.text));
    settled.add(file);
  }
  const rest = opened.filter((file) => !settled.has(file));
  for (const program of readers) for (const file of attach(program, rest, user)) settled.add(file);
  if (!readers.has(current)) for (const file of attach(current, rest.filter((other) => !settled.has(other)), user)) settled.add(file);
  for (const program of readers) borrow(program, programs, user);
  for (const program of [...readers, current]) programs.save(program);
  for (const { name, text } of rest.filter((file) => !settled.has(file))) programs.add(name, text);
  programs.choose(programs.current.value.name);
}

/**
 * Attaches files under the paths by which a program names them, and returns those that were meant for it.
 * @param {Program} program
 * @param {Opened[]} opened
 * @param {User} user
 */
function attach(program, opened, user) {
  /** @type {Set<Opened>} */
  const meant = new Set();
  /** Each path gets one file, and no question is asked twice. @type {Set<string>} */
  const filled = new Set();
  const waiting = new Set(opened);
  // A file that has been attached may read further ones.
  for (let before = Infinity; waiting.size < before; ) {
    before = waiting.size;
    const wanted = pathsRead(program.files).filter((path) => fileAt(program.files, path) !== program.files[0]);
    for (const file of waiting) {
      const paths = wanted.filter((path) => baseName(path) === file.name);
      if (paths.length === 0) continue;
      waiting.delete(file);
      const path = paths.length === 1 && file.name !== program.name ? paths[0] : askForPath(program, file, paths.filter((other) => !filled.has(other)), user);
      if (path === undefined) continue;
      meant.add(file);
      filled.add(path);
      const old = fileAt(program.files, path);
      if (old && !old.pristine && old.text !== file.text && !user.confirm(`Replace ${path} in ${program.name}, and lose your edits to it?`)) continue;
      if (old) Object.assign(old, { text: file.text, pristine: true });
      else program.files.push({ path, text: file.text, pristine: true });
    }
  }
  return meant;
}

/**
 * Asks which of several paths a file belongs at, beginning with those that have no file yet.
 * @param {Program} program
 * @param {Opened} file
 * @param {string[]} paths
 * @param {User} user
 */
function askForPath(program, { name, text }, paths, user) {
  const start = visible(clip(text.split("\n", 1)[0].replaceAll("\t", " "), 60));
  return paths.toSorted((a, b) => Number(Boolean(fileAt(program.files, a))) - Number(Boolean(fileAt(program.files, b))))
    .find((path) => user.confirm(`Is this ${name} the file ${path} that ${program.name} reads? It begins with:\n\n${start}`));
}

/**
 * Gives a program a copy of each file that it lacks, and that another program has under the same path.
 * The latest program that was opened under the same name comes first.
 * @param {Program} program
 * @param {Programs} programs
 * @param {User} user
 */
function borrow(program, programs, user) {
  /** @param {Program} other */
  const stem = (other) => other.name.replace(/(-\d+)?\.egg$/, "");
  /** @param {Program} other */
  const kinship = (other) => (stem(other) === stem(program) ? Number(other.name.match(/-(\d+)\.egg$/)?.[1] ?? 1) : 0);
  const lenders = programs.all().filter((other) => other !== program).sort((a, b) => kinship(b) - kinship(a));
  for (let before = 0; before < program.files.length; ) {
    before = program.files.length;
    for (const path of pathsRead(program.files).filter((wanted) => !fileAt(program.files, wanted))) {
      const lender = lenders.find(({ files }) => fileAt(files, path));
      const file = lender && fileAt(lender.files, path);
      if (!file) continue;
      program.files.push({ ...file, path });
      user.note(`${program.name} has got a copy of ${path} from ${lender.name}. If it needs another file of that name, open that too.`);
    }
  }
}
