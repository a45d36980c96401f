// What the parts of the page share. main.js puts it together.

/**
 * The ways from one part of the page to another.
 * @typedef {object} Navigation
 * @property {(view: string) => void} view
 * @property {(handle: string) => void} eClass draws the e-graph from a class
 * @property {(left: string, right: string) => void} why asks why two terms are equal
 * @property {(explanation: import("../api/types.js").Explanation) => void} explanation shows one that came with an error
 * @property {(rule: {place: string, name: string}) => (() => void) | undefined} wayToSource is undefined if the source is not here
 */

/**
 * @typedef {object} App
 * @property {import("../api/client.js").Client} client
 * @property {import("./programs.js").Programs} programs
 * @property {import("./sessions.js").Sessions} sessions
 * @property {import("./runner.js").Runner} runner
 * @property {import("./transcript.js").Transcript} transcript
 * @property {import("./storage.js").Shelf} tab
 * @property {Navigation} go
 */

export {};
