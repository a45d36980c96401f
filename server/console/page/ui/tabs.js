import { button, html, offerFocus } from "./dom.js";

/**
 * A view is drawn only while it can be seen, so hidden ones make no requests.
 * @typedef {object} View
 * @property {string} title
 * @property {HTMLElement} element
 * @property {() => void} refresh brings it up to date with the open session
 * @property {() => void} [pause] cancels its request, which a run would have to wait for
 */

/**
 * Shows one of several views, with a row of tabs that the arrow keys move through.
 * @param {Record<string, View>} views
 * @param {import("./signal.js").Signal<string>} chosen
 * @param {HTMLElement} notice is shown over a view that is held
 * @param {HTMLElement} label stands above every view
 */
export function tabs(views, chosen, notice, label) {
  const names = Object.keys(views);
  const buttons = names.map((name) =>
    button(views[name].title, () => chosen.set(name), { role: "tab", id: `tab-${name}`, "aria-controls": `view-${name}` }));
  const panels = names.map((name) =>
    html("section", { role: "tabpanel", id: `view-${name}`, "aria-labelledby": `tab-${name}` }, views[name].element));
  const list = html("div", { role: "tablist", "aria-label": "Views" }, ...buttons);
  const current = () => Math.max(names.indexOf(chosen.value), 0);
  /** @type {Set<View>} */
  const fresh = new Set();
  /** Views that must not ask the server for now. @type {View[]} */
  let held = [];
  let [noticeable, timer] = [false, 0];

  function show() {
    names.forEach((_, i) => {
      buttons[i].setAttribute("aria-selected", String(i === current()));
      buttons[i].tabIndex = i === current() ? 0 : -1;
      panels[i].hidden = i !== current();
      panels[i].inert = noticeable && held.includes(views[names[i]]);
    });
    const view = views[names[current()]];
    notice.hidden = !panels[current()].inert;
    if (!fresh.has(view) && !held.includes(view)) {
      fresh.add(view);
      view.refresh();
    }
  }

  list.addEventListener("keydown", (event) => {
    const next = { ArrowRight: current() + 1, ArrowLeft: current() - 1, Home: 0, End: -1 }[event.key];
    if (next === undefined) return;
    event.preventDefault();
    chosen.set(names[(next + names.length) % names.length]);
    buttons[current()].focus();
  });

  return {
    element: html("div", { class: "tabs" }, list, label, ...panels, notice),
    start: () => chosen.follow(show),
    focus: () => offerFocus(buttons[current()]),
    /** Keeps some views as they are, and releases the others. A brief hold goes unseen. @param {View[]} waiting */
    hold(waiting) {
      clearTimeout(timer);
      for (const view of waiting) view.pause?.();
      [held, noticeable] = [waiting, noticeable && waiting.length > 0];
      if (held.length > 0) timer = window.setTimeout(() => ((noticeable = true), show()), 300);
      show();
    },
    /** Has views drawn again when they are next seen. @param {View[]} stale */
    outdate(stale = Object.values(views)) {
      for (const view of stale) fresh.delete(view);
      show();
    },
  };
}
