import { html } from "./dom.js";

/**
 * Puts two panes side by side or one above the other, with a divider that the pointer or the arrow keys move.
 * @param {"columns" | "rows"} direction
 * @param {string} label
 * @param {import("./signal.js").Signal<number>} share the first pane's, in percent
 * @param {HTMLElement} first
 * @param {HTMLElement} second
 */
export function split(direction, label, share, first, second) {
  const across = direction === "columns";
  const divider = html("div", { role: "separator", tabindex: 0, "aria-label": label, "aria-orientation": across ? "vertical" : "horizontal" });
  const element = html("div", { class: `split ${direction}` }, first, divider, second);
  /** @param {number} percent */
  const move = (percent) => share.set(Math.min(Math.max(percent, 15), 85));

  share.follow((percent) => {
    element.style.setProperty("--share", `${percent}%`);
    divider.setAttribute("aria-valuenow", percent.toFixed());
  });
  divider.addEventListener("pointerdown", (event) => {
    event.preventDefault();
    divider.setPointerCapture(event.pointerId);
  });
  divider.addEventListener("pointermove", (event) => {
    if (!divider.hasPointerCapture(event.pointerId)) return;
    const box = element.getBoundingClientRect();
    move(100 * (across ? (event.clientX - box.left) / box.width : (event.clientY - box.top) / box.height));
  });
  divider.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -3, ArrowUp: -3, ArrowRight: 3, ArrowDown: 3 }[event.key];
    if (step) move(share.value + step);
  });
  return element;
}
