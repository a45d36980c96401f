import { button, fill, html } from "../ui/dom.js";
import { isVersionOf } from "../work/programs.js";

/**
 * A line that says where the views' content comes from, whenever that is not the text in the editor.
 * @param {import("../work/app.js").App} app
 */
export function originLabel({ programs, sessions, runner }) {
  const label = html("p", { class: "origin", role: "status" });
  let drawn = "";

  function draw() {
    const [origin, program, idle] = [runner.origin.value, programs.current.value, runner.state.value === "idle"];
    const other = origin.name !== program.name;
    // The header names a session of another client. While a run goes on, the origin may be about to change.
    const words = !sessions.showsScratch || !idle || !origin.name || isVersionOf(origin, program) ? ""
      : other ? `The views show a run of ${origin.name}. ` : `The views show a run of ${origin.name} from before your edits.`;
    label.hidden = words === "";
    if (words !== drawn) fill(label, words, words && other && programs.find(origin.name) && button("Go back to it", () => programs.choose(origin.name), { class: "link" }));
    drawn = words;
  }

  for (const signal of [programs.current, programs.unsaved, sessions.open, runner.state]) signal.follow(draw);
  return label;
}
