import { button, fill, html } from "../ui/dom.js";
import { counted } from "../ui/format.js";
import { Shelf } from "../work/storage.js";
import { forgetKey } from "./key.js";

const theme = new Shelf("localStorage", "").signal("theme", "");
theme.follow((name) => (document.documentElement.dataset.theme = name));

/** Switches between light and dark. A choice that agrees with the system follows the system from then on. */
function switchTheme() {
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  const next = (theme.value || system) === "dark" ? "light" : "dark";
  theme.set(next === system ? "" : next);
}

/**
 * Says which session the views show, and how a run is going.
 * @param {import("../work/app.js").App} app
 */
function status({ sessions, runner, transcript }) {
  const element = html("div", { class: "status" });
  const fork = button("Fork", () => sessions.open.value && runner.fork(sessions.open.value.sessionId), { title: "Experiment on a copy of this session" });
  const refresh = button("Refresh", () => sessions.show().catch((error) => transcript.fail(error)), { title: "See what its client has changed" });
  function draw() {
    const [session, state, { iterations, sizes }] = [sessions.open.value, runner.state.value, runner.figures.value];
    element.dataset.state = state;
    if (state !== "idle") {
      const size = sizes.at(-1);
      fill(element, html("b", {}, state === "running" ? "Running" : "Stopping"), size && html("span", {}, `${counted(iterations, "iteration")}, ${counted(size.rows, "row")}`));
    } else if (!session) {
      fill(element, html("span", {}, "No session"));
    } else if (sessions.showsScratch) {
      fill(element, html("b", {}, session.sessionId), html("span", {}, `${counted(iterations, "iteration")}, ${counted(session.rows, "row")}`));
    } else {
      fill(element, html("b", {}, session.sessionId), html("span", {}, `read only, ${counted(session.rows, "row")}`), refresh, fork);
    }
  }
  for (const signal of [sessions.open, runner.state, runner.figures]) signal.follow(draw);
  return element;
}

/**
 * @param {import("../work/app.js").App} app
 * @param {HTMLElement} picker
 * @param {string | undefined} tenant if there is a key
 */
export function header(app, picker, tenant) {
  return html("header", {},
    html("h1", {}, html("img", { src: "icon.svg", alt: "", width: 20, height: 20 }), "egglogd"),
    picker, status(app),
    tenant !== undefined && button("Forget key", forgetKey, { class: "quiet", title: `You are using a key of the tenant ${tenant}` }),
    button(html("span", { class: "half-moon" }), switchTheme, { class: "quiet", "aria-label": "Switch between light and dark", title: "Light or dark" }));
}
