// Puts the page together.

import { fetchExample } from "./api/client.js";
import { runControls } from "./editor/controls.js";
import { outputPane } from "./editor/output.js";
import { ProgramPane } from "./editor/pane.js";
import { openSomeProgram, programPicker } from "./editor/picker.js";
import { graphView } from "./graph/view.js";
import { takeLinkedSession } from "./link.js";
import { button, fill, html } from "./ui/dom.js";
import { problem } from "./ui/loader.js";
import { split } from "./ui/splitter.js";
import { tabs } from "./ui/tabs.js";
import { growthView } from "./views/growth.js";
import { header } from "./views/header.js";
import { connect, keyWarning } from "./views/key.js";
import { originLabel } from "./views/origin.js";
import { queryView } from "./views/query.js";
import { rulesView } from "./views/rules.js";
import { sessionsView } from "./views/sessions.js";
import { tablesView } from "./views/tables.js";
import { whyView } from "./views/why.js";
import { fileAt } from "./work/files.js";
import { Programs } from "./work/programs.js";
import { Runner } from "./work/runner.js";
import { Sessions } from "./work/sessions.js";
import { Depot, dropIfDuplicated, Shelf } from "./work/storage.js";
import { Transcript } from "./work/transcript.js";

/** @param {HTMLElement} page */
async function start(page) {
  const [{ client, tenant, keyed }, examples] = await Promise.all([connect(page), fetchExample("index.txt")]);
  const [lasting, tab] = [new Shelf("localStorage", tenant), new Shelf("sessionStorage", tenant)];
  // Each tab replaces its scratch session at every run, so two cannot share one.
  dropIfDuplicated(tab, ["scratch", "open", "origin", "figures", "running", "transcript", "printer"]);
  const [programs, sessions, transcript] = [new Programs(lasting, tab, new Depot(tenant)), new Sessions(client, tab), new Transcript(tab)];
  const runner = new Runner(client, programs, sessions, transcript, { lasting, tab });
  const chosenView = tab.signal("view", "graph");
  const showLinked = () => sessions.show(takeLinkedSession()).catch((error) => transcript.fail(error));
  await Promise.all([programs.load().then(() => openSomeProgram(programs)), showLinked()]);

  /** @param {string} name */
  const enter = (name) => {
    chosenView.set(name);
    viewTabs.focus();
  };
  /** @type {import("./work/app.js").App} */
  const app = {
    client, programs, sessions, runner, transcript, tab,
    go: {
      view: enter,
      eClass: (handle) => (enter("graph"), views.graph.startFrom(handle)),
      why: (left, right) => (enter("why"), views.why.ask(left, right)),
      explanation: (explanation) => (enter("why"), views.why.show(explanation)),
      wayToSource({ place, name }) {
        const [, path = "", line] = place.match(/^(.*):(\d+)$/s) ?? [];
        // A file of the same name in another program, or behind another client's session, is another file.
        const program = (sessions.showsScratch || runner.state.value !== "idle") && programs.find(runner.origin.value.name);
        if (!program || !fileAt(program.files, path)) return undefined;
        return () => programs.choose(program.name) && pane.revealRule(path, Number(line), name);
      },
    },
  };
  const pane = new ProgramPane(app);
  const views = {
    graph: graphView(app), growth: growthView(app), rules: rulesView(app), why: whyView(app),
    tables: tablesView(app), query: queryView(app), sessions: sessionsView(app),
  };
  const viewTabs = tabs(views, chosenView, html("p", { class: "waiting" }, "This view waits for the run to end. ",
    button("Watch it grow", () => enter("growth"), { class: "link" })), originLabel(app));

  const writing = split("rows", "Between the program and its output", lasting.signal("editorShare", 76), pane.element, outputPane(app, pane));
  fill(page,
    header(app, programPicker(app, pane, examples.split("\n")), keyed ? tenant : undefined), keyWarning(client),
    html("main", {}, split("columns", "Between the program and the views", lasting.signal("programShare", 41),
      html("div", { class: "view" }, runControls(app), writing), viewTabs.element)));

  programs.current.listen(() => viewTabs.outdate([views.growth, views.rules]));
  // Drawing a button anew while it is pressed would swallow the click. The end of the run catches up.
  runner.figures.listen(() => (runner.state.value === "idle" || !viewTabs.element.querySelector("button:active")) && viewTabs.outdate([views.growth, views.rules]));
  // A session serves one request at a time, and a run may replace it.
  runner.state.listen((state) => viewTabs.hold(state === "idle" ? [] : [views.graph, views.why, views.tables, views.query]));
  // The Rules view asks for its verdicts only once a run has ended.
  runner.state.listen((state) => state === "idle" && viewTabs.outdate([views.rules]));
  sessions.open.listen(() => viewTabs.outdate());
  // Other clients make and change sessions at any time.
  const catchUp = () => runner.state.value === "idle" && sessions.catchUp();
  chosenView.listen(() => (viewTabs.outdate([views.sessions]), catchUp()));
  document.addEventListener("visibilitychange", () => document.hidden || catchUp());
  viewTabs.start();
  pane.keepPlace();
  addEventListener("hashchange", showLinked);
  addEventListener("beforeunload", (event) => (runner.state.value !== "idle" || !programs.saved) && event.preventDefault());
}

start(document.body).catch((error) => {
  fill(document.body, html("div", { class: "gate" }, html("h1", {}, "The console could not start"), problem(error)));
  throw error;
});
