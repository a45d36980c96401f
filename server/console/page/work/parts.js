// A request that fails is undone as a whole. So a program is sent in parts, with each schedule
// in a request of its own, and a check that fails afterwards leaves the e-graph there to look at.

import { isSchedule } from "./files.js";

/** @import { Command, Source } from "../language/source.js" */
/** @typedef {{commands: Command[], schedule: boolean}} Part */

/** What follows so many parts goes in one request, since each takes a few milliseconds. */
const mostParts = 400;

/** @param {Source} source */
export function partsOf(source) {
  /** @type {Part[]} */
  const parts = [];
  for (const command of source.commands()) {
    const schedule = isSchedule(command.head);
    const last = parts.at(-1);
    if (last && !last.schedule && (!schedule || parts.length >= mostParts)) last.commands.push(command);
    else parts.push({ commands: [command], schedule });
  }
  return parts;
}

/**
 * Returns the text of some consecutive commands, placed so that the server's lines and columns are those of the source.
 * @param {Source} source
 * @param {Command[]} commands
 */
export function excerpt(source, commands) {
  const [{ start }, { end }] = [commands[0], commands[commands.length - 1]];
  const { line, column } = source.placeOf(start);
  return { text: " ".repeat(column - 1) + source.text.slice(start, end), linesBefore: line - 1 };
}
