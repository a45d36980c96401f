import { Part } from "../graph/fragment.js";
import { abridged, button, emptyState, fill, html, table } from "../ui/dom.js";
import { count, visible } from "../ui/format.js";
import { Loader } from "../ui/loader.js";
import { noSession, roomPerColumn } from "./parts.js";

/** @import { RowPage, TableSchema } from "../api/types.js" */

const pageSize = 50;

/**
 * The rows of each table, a page at a time.
 * @param {import("../work/app.js").App} app
 * @returns {import("../ui/tabs.js").View}
 */
export function tablesView(app) {
  const place = app.tab.signal("table", { name: "", page: 0 });
  const filter = html("input", { type: "search", "aria-label": "Filter the tables", placeholder: "Filter" });
  const names = html("div", { role: "radiogroup", "aria-label": "Table" });
  const title = html("h2", { class: "code" });
  const rows = html("div", { class: "page values" });
  const pageField = html("input", { type: "number", min: 1, "aria-label": "Page" });
  const pageCount = html("span");
  const turners = [-1, 1].map((step) => button(step < 0 ? "Previous" : "Next", () => turn(place.value.name, place.value.page + step)));
  const pager = html("div", { class: "pager" }, turners[0], pageField, pageCount, turners[1]);
  const browser = html("div", { class: "tables" }, html("nav", {}, filter, names), html("div", { class: "view" }, html("div", { class: "bar" }, title, pager), rows));
  const element = html("div", { class: "view" });
  const [schemaLoader, pageLoader] = [new Loader(element), new Loader(rows)];
  /** @type {TableSchema[]} */
  let tables = [];

  function listTables() {
    const wanted = tables.filter(({ name }) => name.toLowerCase().includes(filter.value.trim().toLowerCase()));
    const hadFocus = names.contains(document.activeElement);
    const choices = wanted.map(({ name }) => html("input", { type: "radio", name: "table", value: name, checked: name === place.value.name }));
    fill(names, ...wanted.map((t, i) => html("label", { title: t.name }, choices[i], html("code", {}, visible(t.name)), html("span", { class: "hint" }, count(t.rows)))));
    if (hadFocus) choices.find(({ checked }) => checked)?.focus();
  }

  /** @type {(schema: TableSchema, page: RowPage) => HTMLElement} */
  const drawRows = ({ inputs, output, kind }, { fragment }) => {
    const part = new Part(fragment);
    const hasValue = kind !== "TABLE_KIND_RELATION";
    const room = roomPerColumn(rows, inputs.length + Number(hasValue), 130);
    /** @param {number} id */
    const cell = (id) => abridged(() => part.whole(id), {}, ...part.pieces(id).map((piece) => typeof piece === "string" ? piece
      : button(part.mention(piece.handle, room), () => app.go.eClass(piece.handle), { class: "link code", title: part.describe(piece.handle, 300) })));
    return table(["Row", ...inputs.map(visible), ...(hasValue ? [`→ ${visible(output)}`] : []), ""], fragment.rows.map((row, i) => [
      html("span", { class: "hint" }, count(place.value.page * pageSize + i + 1)), ...row.args.map(cell), ...(hasValue ? [cell(row.value)] : []),
      html("span", {}, row.recent && html("span", { class: "tag new" }, "new"), row.subsumed && html("span", { class: "tag" }, "subsumed")),
    ]), (column) => column === 0);
  };

  /** @type {(name: string, page: number) => void} */
  const turn = (name, page) => {
    const schema = tables.find((t) => t.name === name) ?? tables[0];
    page = schema.name === name ? Math.min(Math.max(Math.floor(page) || 0, 0), 1e12) : 0;
    place.set({ name: schema.name, page });
    fill(title, visible(schema.name), html("span", { class: "hint" }, schema.kind.replace("TABLE_KIND_", "").toLowerCase()));
    pageLoader.load(async (signal) => {
      const reply = await app.client.listRows(app.sessions.open.value?.sessionId ?? "", { tables: [schema.name], offset: page * pageSize, limit: pageSize }, signal);
      // Only the reply knows how many pages there are, since another client may have changed the table.
      const pages = Math.max(Math.ceil(Number(reply.total) / pageSize), 1);
      if (page >= pages) return turn(schema.name, pages - 1);
      pager.hidden = pages === 1;
      pageField.value = String(page + 1);
      pageCount.textContent = `of ${count(pages)}`;
      turners.forEach((turner, i) => turner.setAttribute("aria-disabled", String(page === (i === 0 ? 0 : pages - 1))));
      fill(rows, reply.fragment.rows.length > 0 ? drawRows(schema, reply) : emptyState("This table has no rows", "A rule whose query needs one cannot match."));
      rows.scrollTop = 0;
      await app.sessions.catchUp();
    });
  };

  function refresh() {
    const session = app.sessions.open.value;
    schemaLoader.cancel();
    pageLoader.cancel();
    if (!session) return fill(element, noSession(app, "This view lists the rows of every constructor, function and relation."));
    schemaLoader.load(async (signal) => {
      const all = (await app.client.schema(session.sessionId, signal)).tables.filter(({ hidden }) => !hidden);
      tables = [...all.filter((t) => t.rows !== "0"), ...all.filter((t) => t.rows === "0")];
      if (tables.length === 0) return fill(element, emptyState("This session has no tables", "A datatype, a constructor, a function or a relation declares one."));
      if (!browser.isConnected) fill(element, browser);
      turn(place.value.name, place.value.page);
      listTables();
    });
  }

  filter.addEventListener("input", listTables);
  names.addEventListener("change", ({ target }) => target instanceof HTMLInputElement && turn(target.value, 0));
  pageField.addEventListener("change", () => turn(place.value.name, pageField.valueAsNumber - 1));
  return { title: "Tables", element, refresh };
}
