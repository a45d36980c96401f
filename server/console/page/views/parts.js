// What several views show.

import { runKey } from "../editor/controls.js";
import { button, emptyState, html } from "../ui/dom.js";
import { clip, visible } from "../ui/format.js";

/** @import { App } from "../work/app.js" */

/**
 * @param {App} app
 * @param {string} purpose a sentence on what the view shows
 */
export function noSession({ go, sessions }, purpose) {
  return emptyState("No session is open", `${sessions.loss || purpose} Run the program with `, html("kbd", {}, runKey), ", or ",
    button("open a session", () => go.view("sessions"), { class: "link" }), " that another client has made.");
}

/**
 * What the views of figures show while there are none.
 * @param {App} app
 * @param {string} purpose
 */
export function noFiguresYet({ sessions }, purpose) {
  const foreign = sessions.open.value && !sessions.showsScratch;
  return emptyState("No rules have run here yet", `${purpose} `,
    foreign ? "The figures come from runs in the console, so fork this session and step it." : "Run the program, or step it one iteration at a time.");
}

/**
 * Returns the figures of the session that is shown, or is about to be.
 * @param {App} app
 */
export function shownFigures({ runner, sessions }) {
  return sessions.showsScratch || runner.state.value !== "idle" ? runner.figures.value : undefined;
}

/**
 * Returns how many characters each of some columns of code may have, for a table to fit in an element.
 * @param {HTMLElement} element
 * @param {number} columns
 * @param {number} taken the pixels of the other columns
 */
export function roomPerColumn(element, columns, taken) {
  const [character, padding] = [7.6, 20];
  return Math.max(Math.floor(((element.clientWidth - taken) / columns - padding) / character), 16);
}

/**
 * A rule's name, which leads to its source if that is in the editor.
 * @param {App} app
 * @param {{name: string, place: string}} rule
 * @param {string} label
 */
export function ruleLink({ go }, rule, label = rule.name) {
  const way = go.wayToSource(rule);
  const text = visible(clip(label, 200));
  return way ? button(text, way, { class: "link code", title: `Go to ${rule.place}` }) : html("code", {}, text);
}
