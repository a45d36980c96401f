import { button, codeField, download, emptyState, fill, form, html, table } from "../ui/dom.js";
import { bytes, count, counted, seconds, time } from "../ui/format.js";
import { Loader } from "../ui/loader.js";
import { isFromAConsole } from "../work/sessions.js";

/** @import { Session, Usage } from "../api/types.js" */

const pageSize = 50;

/** @param {Usage} reply */
function drawUsage({ tenant, quota, usage }) {
  /** @type {(label: string, value: string, most?: string | false) => HTMLElement} */
  const tile = (label, value, most) => html("div", {}, html("dt", {}, label), html("dd", {}, value, most && html("span", { class: "hint" }, ` of ${most}`)));
  /** @type {(label: string, field: keyof Usage["quota"], write: (n: string) => string) => HTMLElement} */
  const share = (label, field, write) => tile(label, write(usage[field]), quota[field] !== "0" && write(quota[field]));
  return html("dl", { class: "usage" },
    tile("Tenant", tenant), share("Sessions", "sessions", count), share("Memory", "memoryBytes", bytes), share("Stored", "storedBytes", bytes),
    tile("Iterations", count(usage.iterations)), tile("Processor", time(seconds(usage.processorTime))));
}

/** @param {string} timestamp */
function ago(timestamp) {
  const passed = (Date.now() - Date.parse(timestamp)) / 1000;
  return passed < 10 ? "just now" : `${time(passed)} ago`;
}

/**
 * The tenant's usage and sessions.
 * @param {import("../work/app.js").App} app
 * @returns {import("../ui/tabs.js").View}
 */
export function sessionsView({ client, sessions, runner, go }) {
  const messages = html("div");
  const listing = html("div");
  const field = codeField("Session id", "A session's id");
  const chooser = html("input", { type: "file", hidden: true, "aria-label": "Snapshot to load" });
  const [lister, actor] = [new Loader(listing), new Loader(html("div"), messages)];
  /** The tokens of the pages up to the one that is shown. */
  const trail = [""];

  /** @param {string} id */
  const open = (id) => actor.load(async () => {
    await sessions.show(id);
    go.view("graph");
  });

  /** @param {Session} session */
  async function remove({ sessionId: id, rows, lastUseTime }) {
    const question = `Delete ${id}, with its ${counted(rows, "row")}? It is not this tab's scratch session, so someone else may be working in it. It was last used ${ago(lastUseTime)}.`;
    if (id !== sessions.scratchId && !confirm(question)) return;
    await sessions.remove(id);
    refresh();
  }

  /** @param {Session} session */
  function row(session) {
    const id = session.sessionId;
    /** @type {(label: string, act: () => unknown) => HTMLElement} */
    const action = (label, act) => button(label, act, { class: "quiet", "aria-label": `${label} ${id}` });
    const tags = [id === sessions.open.value?.sessionId && "open", id === sessions.scratchId && "this tab's", session.ephemeral && "ephemeral", session.language?.proofs && "proofs"];
    return [
      html("div", {}, button(id, () => open(id), { class: "link code", title: "Open this session" }), html("div", { class: "tags" }, ...tags.map((tag) => tag && html("span", { class: tag === "open" ? "tag open" : "tag" }, tag)))),
      count(session.rows), bytes(session.memoryBytes), ago(session.lastUseTime),
      html("div", { class: "actions" },
        action("Fork", () => actor.load(() => runner.fork(id).then(() => go.view("graph")))),
        action("Snapshot", () => actor.load(async (signal) => download(`${id}.snapshot`, await client.saveSnapshot(id, signal)))),
        isFromAConsole(session) && action("Delete", () => actor.load(() => remove(session)))),
    ];
  }

  function refresh() {
    lister.load(async (signal) => {
      const [usage, page] = await Promise.all([client.usage(signal), client.listSessions(pageSize, trail[trail.length - 1], signal)]);
      /** @type {(label: string, move: () => unknown) => HTMLElement} */
      const turner = (label, move) => button(label, () => {
        move();
        refresh();
      });
      fill(listing, drawUsage(usage),
        page.sessions.length > 0 ? table(["Session", "Rows", "Memory", "Last used", ""], page.sessions.map(row), (column) => column > 0 && column < 4)
          : emptyState("There are no sessions", "Running a program here makes one, and so does any client of the API."),
        html("div", { class: "pager" },
          trail.length > 1 && turner("Previous", () => trail.pop()),
          page.nextPageToken && turner("Next", () => trail.push(page.nextPageToken))));
    });
  }

  chooser.addEventListener("change", () => actor.load(async (signal) => {
    const [file] = chooser.files ?? [];
    chooser.value = "";
    if (file) await open(await sessions.load(file, signal));
  }));
  const bar = form(() => field.value.trim() && open(field.value.trim()), { class: "bar" },
    field, html("button", {}, "Open"), button("Load a snapshot…", () => chooser.click()), chooser, button("Refresh", refresh));
  return { title: "Sessions", element: html("div", { class: "view" }, bar, html("div", { class: "page sessions" }, messages, listing)), refresh };
}
