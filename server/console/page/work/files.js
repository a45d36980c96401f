// How a program's files name each other.

import { Source } from "../language/source.js";

/** @import { Command } from "../language/source.js" */
/**
 * @typedef {object} File
 * @property {string} path
 * @property {string} text
 * @property {boolean} [pristine] it is as it was read from the user's disk
 */

/** @param {string} path */
export function baseName(path) {
  return path.slice(path.lastIndexOf("/") + 1);
}

/**
 * Removes . and .. from a path, as the server does before it compares two.
 * @param {string} path
 */
export function cleanPath(path) {
  /** @type {string[]} */
  const kept = [];
  for (const part of path.split("/")) {
    if (part === ".." && kept.length > 0 && kept.at(-1) !== "..") kept.pop();
    else if (part !== "." && part !== "") kept.push(part);
  }
  return (path.startsWith("/") ? "/" : "") + kept.join("/");
}

/**
 * @param {File[]} files
 * @param {string} path
 */
export function fileAt(files, path) {
  return files.find((file) => cleanPath(file.path) === cleanPath(path));
}

/**
 * Returns the path of the file that a command reads, if it reads one.
 * @param {Source} source
 * @param {Command} command
 * @param {string} from the path of the source, where an import starts
 */
function pathReadBy(source, command, from) {
  const { head } = command;
  if (head !== "include" && head !== "import" && head !== "input") return undefined;
  const literal = source.argumentsOf(command).at(head === "input" ? 1 : 0);
  if (!literal?.startsWith('"')) return undefined;
  const name = literal.slice(1, -1).replace(/\\(["\\])/g, "$1");
  return cleanPath(head === "import" && !name.startsWith("/") ? from.slice(0, from.lastIndexOf("/") + 1) + name : name);
}

/**
 * Goes through a program's commands in the order in which they run, and into each included file once.
 * A trail has the commands that include the file, and then the command itself.
 * @param {File[]} files
 * @param {File} file
 * @param {Set<File>} seen
 * @returns {Generator<{head: string, reads?: string, trail: {file: File, command: Command}[]}>}
 */
export function* commandsOf(files, file = files[0], seen = new Set([file])) {
  const source = new Source(file.text);
  for (const command of source.commands()) {
    const reads = pathReadBy(source, command, file.path);
    yield { head: command.head, reads, trail: [{ file, command }] };
    const included = reads !== undefined && command.head !== "input" && fileAt(files, reads);
    if (!included || seen.has(included)) continue;
    for (const inner of commandsOf(files, included, seen.add(included))) yield { ...inner, trail: [{ file, command }, ...inner.trail] };
  }
}

/**
 * Returns the paths that a program reads, as far as its included files are at hand.
 * @param {File[]} files
 */
export function pathsRead(files) {
  return [...new Set([...commandsOf(files)].flatMap(({ reads }) => reads ?? []))];
}

/** @param {string} head */
export function isSchedule(head) {
  return head === "run" || head === "run-schedule";
}

/**
 * Returns a program's files, cut so that it ends just before its first schedule, in whichever file that is.
 * @param {File[]} files
 */
export function beforeFirstSchedule(files) {
  for (const { head, trail } of commandsOf(files)) {
    if (!isSchedule(head)) continue;
    const ends = new Map(trail.map(({ file, command }, i) => [file, i === trail.length - 1 ? command.start : command.end]));
    return files.map((file) => ({ path: file.path, text: file.text.slice(0, ends.get(file)) }));
  }
  return files;
}
