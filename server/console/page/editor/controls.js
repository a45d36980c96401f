import { button, fill, html } from "../ui/dom.js";

const modifier = /Mac|iP/.test(navigator.platform) ? "⌘" : "Ctrl+";

/** The key that runs the program, as the user would name it. */
export const runKey = `${modifier}Enter`;

/** @param {import("../work/runner.js").Runner} runner */
function optionsMenu({ options }) {
  const proofs = html("input", { type: "checkbox", checked: options.value.proofs });
  /** @param {number} value */
  const limit = (value) => html("input", { type: "number", min: 0, step: "any", placeholder: "none", value: value || "" });
  const [rows, seconds] = [limit(options.value.rows), limit(options.value.seconds)];
  const menu = html("details", { class: "menu" }, html("summary", {}, "Options"), html("div", {},
    html("label", {}, proofs, "Record proofs, which the Why view needs"),
    html("label", { class: "spread" }, "Stop at this many rows", rows),
    html("label", { class: "spread" }, "Stop after this many seconds", seconds)));
  /** @type {(field: HTMLInputElement, most: number) => number} */
  const bounded = (field, most) => Math.min(Math.max(field.valueAsNumber || 0, 0), most);
  menu.addEventListener("input", () => options.set({ proofs: proofs.checked, rows: Math.ceil(bounded(rows, 1e15)), seconds: bounded(seconds, 1e6) }));
  menu.addEventListener("keydown", (event) => event.key === "Escape" && (menu.open = false));
  document.addEventListener("pointerdown", ({ target }) => target instanceof Node && !menu.contains(target) && (menu.open = false));
  return menu;
}

/**
 * The buttons that run the program, and their keys.
 * @param {import("../work/app.js").App} app
 */
export function runControls({ runner, sessions, tab }) {
  const rulesets = html("select", { "aria-label": "Ruleset to step", title: "The ruleset that Step runs" });
  const chosen = tab.signal("ruleset", "");
  const actions = {
    run: () => runner.run(),
    step: () => runner.step(() => rulesets.value),
    stop: () => runner.stop(),
  };
  const run = button("Run", actions.run, { class: "primary", title: `Run the program in a new session (${runKey})` });
  const step = button("Step", actions.step, { title: `Run one iteration (${modifier}Shift+Enter)` });
  const reset = button("Reset", () => runner.reset(), { title: "Return to just before the first schedule" });
  const stop = button("Stop", actions.stop, { title: `Stop the rules and keep what they have found (${modifier}.)` });

  runner.state.follow((state) => {
    // A disabled button would lose the focus. The runner ignores what comes at the wrong time.
    for (const control of [run, step, reset]) control.setAttribute("aria-disabled", String(state !== "idle"));
    stop.setAttribute("aria-disabled", String(state === "idle" || state === "stopping"));
    stop.textContent = state === "stuck" ? "Cancel" : "Stop";
  });
  sessions.open.follow((session) => {
    const names = (session?.rulesets ?? []).filter(({ rules, parts }) => rules + parts.length > 0).map(({ name }) => name);
    fill(rulesets, ...names.map((name) => html("option", { value: name, selected: name === chosen.value }, name || "default ruleset")));
    rulesets.hidden = !names.some(Boolean);
  });
  rulesets.addEventListener("change", () => chosen.set(rulesets.value));
  document.addEventListener("keydown", (event) => {
    const action = event.key === "Enter" ? (event.shiftKey ? actions.step : actions.run) : event.key === "." && actions.stop;
    if (!action || !(event.ctrlKey || event.metaKey)) return;
    event.preventDefault();
    // A key that is held down for Stop must not go on to cancel.
    if (!event.repeat || action === actions.step) action();
  });
  return html("div", { class: "bar" }, run, step, rulesets, reset, stop, optionsMenu(runner));
}
