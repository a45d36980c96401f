import { button, fill, html } from "../ui/dom.js";

/** @import { Finding } from "../api/types.js" */

/**
 * Returns a summary such as "1 error, 2 warnings".
 * @param {Finding[]} findings
 */
function summary(findings) {
  const errors = findings.filter(isError).length;
  return Object.entries({ error: errors, warning: findings.length - errors })
    .filter(([, n]) => n > 0).map(([word, n]) => `${n} ${word}${n > 1 ? "s" : ""}`).join(", ");
}

/** @param {Finding} finding */
export function isError(finding) {
  return finding.severity === "error";
}

/**
 * The line under the editor, which counts the findings and has the button that formats.
 * @param {import("../work/findings.js").Findings} findings
 * @param {{next: () => void, format: () => void}} actions
 */
export function footer(findings, { next, format }) {
  const verdict = html("span", { class: "verdict", role: "status", "aria-label": "Findings" });
  findings.list.follow((list) => {
    // The last verdict stays while the user types, so that the line does not flicker.
    verdict.classList.toggle("stale", list === "waiting");
    if (list === "waiting") return;
    fill(verdict, list === "unknown" ? "The server has not checked this program" : list.length === 0 ? "No errors or warnings"
      : button(summary(list), next, { class: `link ${list.some(isError) ? "error" : "warning"}`, title: "Go to the next one (F8)" }));
  });
  document.addEventListener("keydown", (event) => {
    const action = event.key === "F8" ? next : event.code === "KeyF" && event.shiftKey && event.altKey && format;
    if (!action) return;
    event.preventDefault();
    action();
  });
  return html("div", { class: "footer" }, verdict, button("Format", format, { title: "Lay this file out in the one style (Shift+Alt+F)" }));
}
