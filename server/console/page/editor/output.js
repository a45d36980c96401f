import { button, codeField, download, fill, form, html } from "../ui/dom.js";
import { count } from "../ui/format.js";
import { fileAt } from "../work/files.js";
import { shownCharacters } from "../work/transcript.js";
import { runKey } from "./controls.js";

/** @import { App } from "../work/app.js" */
/** @import { Entry } from "../work/transcript.js" */
/** @import { ProgramPane } from "./pane.js" */

/**
 * @param {Entry} entry
 * @param {App} app
 * @param {ProgramPane} pane
 */
function drawEntry({ kind, text, length, diagnostic, version, reason, explanation, path }, { go, programs }, pane) {
  /** @type {(label: string, name: string) => HTMLElement} */
  const saver = (label, name) => button(label, () => download(name, new Blob([text], { type: "text/plain" })), { class: "link" });
  if (kind === "file" && path) {
    return html("div", { class: "note" }, "The program has written ", length ? `${path}, which was too long to keep over the reload. Run it again to get the file` : saver(path, path), ".");
  }
  const reveal = diagnostic && version && fileAt(programs.find(version.name)?.files ?? [], diagnostic.file) && (() => programs.choose(version.name) && pane.reveal(diagnostic));
  const place = diagnostic && diagnostic.line > 0 && !diagnostic.file.startsWith("<") && `${diagnostic.file}:${diagnostic.line}:${diagnostic.column}`;
  return html("div", { class: kind },
    place && (reveal ? button(place, reveal, { class: "link" }) : place), place && " ",
    text.slice(0, shownCharacters).trimEnd(),
    text.length > shownCharacters && html("div", {}, saver(`Download all ${count(text.length)} characters`, "output.txt")),
    length !== undefined && html("div", { class: "note" }, `The reload has kept the first ${count(text.length)} of ${count(length)} characters. Run it again to get them all.`),
    reason === "SESSION_QUOTA" && html("div", {}, button("Delete one under Sessions", () => go.view("sessions"), { class: "link" })),
    reason === "SESSION_NOT_FOUND" && html("div", { class: "hint" }, "Run makes a new session."),
    diagnostic?.hint && html("div", { class: "hint" }, diagnostic.hint),
    explanation && html("div", {}, button("See what led to this", () => go.explanation(explanation), { class: "link" })));
}

/**
 * A line for commands, whose earlier contents the arrow keys bring back.
 * @param {App} app
 */
function commandLine({ runner, sessions, tab }) {
  const field = codeField("Command", "");
  const history = tab.signal("history", /** @type {string[]} */ ([]));
  let back = 0;
  sessions.open.follow((session) => {
    field.disabled = !sessions.showsScratch;
    field.placeholder = sessions.showsScratch ? "Another command, such as (print-size)"
      : session ? "Fork this session to run commands in it" : "After a run, more commands go here";
  });
  field.addEventListener("keydown", (event) => {
    const step = { ArrowUp: 1, ArrowDown: -1 }[event.key];
    if (!step) return;
    event.preventDefault();
    back = Math.min(Math.max(back + step, 0), history.value.length);
    field.value = back === 0 ? "" : history.value[history.value.length - back];
  });
  return form(() => {
    const text = field.value.trim();
    if (!text || runner.state.value !== "idle") return;
    history.set([...history.value.slice(-99), text]);
    [field.value, back] = ["", 0];
    runner.command(text);
  }, { class: "prompt" }, field);
}

/**
 * The transcript, with the line for commands under it.
 * @param {App} app
 * @param {ProgramPane} pane
 */
export function outputPane(app, pane) {
  const log = html("div", { class: "transcript", role: "log", "aria-label": "Output", tabindex: 0 });
  const advice = html("div", { class: "note" }, `What the program prints appears here. Press ${runKey} to run it.`);
  /** @type {WeakMap<Entry, HTMLElement>} */
  const drawn = new WeakMap();
  let waiting = false;

  function draw() {
    waiting = false;
    const wanted = app.transcript.entries.value.map((entry) => {
      const element = drawn.get(entry) ?? drawEntry(entry, app, pane);
      drawn.set(entry, element);
      return element;
    });
    if (wanted.length === 0) return fill(log, app.runner.state.value === "idle" && advice);
    // Only what is new is added, so that a screen reader reads only that.
    const kept = new Set(/** @type {Element[]} */ (wanted));
    for (const child of [...log.children]) if (!kept.has(child)) child.remove();
    log.append(...wanted.filter((element) => !element.isConnected));
    log.scrollTop = log.scrollHeight;
  }

  app.transcript.entries.follow(() => {
    if (!waiting) setTimeout(draw);
    waiting = true;
  });
  const label = html("p", { class: "origin", role: "status" });
  function drawLabel() {
    const name = app.transcript.program.value;
    label.hidden = name === "" || name === app.programs.current.value.name;
    fill(label, !label.hidden && `The last run was of ${name}.`);
  }
  for (const signal of [app.transcript.program, app.programs.current]) signal.follow(drawLabel);
  return html("div", { class: "results" }, label, log, commandLine(app));
}
