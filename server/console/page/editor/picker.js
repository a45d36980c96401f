import { ApiError, fetchExample } from "../api/client.js";
import { button, download, fill, html } from "../ui/dom.js";
import { counted } from "../ui/format.js";
import { baseName } from "../work/files.js";
import { receive } from "../work/opening.js";

const firstExample = "arithmetic.egg";
/** A text area is no longer pleasant to use beyond this. */
const mostBytes = 16 << 20;

/**
 * Reads a file as the server would, with its lines ended as a text area ends them.
 * @param {File} file
 */
async function read(file) {
  if (file.size > mostBytes) throw new ApiError({ message: `${file.name} is larger than 16 MiB. Run it with egglogd run --server --session, and open that session here.` });
  const data = new Uint8Array(await file.arrayBuffer());
  const encoding = { 0xfffe: "utf-16le", 0xfeff: "utf-16be" }[(data[0] << 8) | data[1]] ?? "utf-8";
  try {
    return { name: file.name, text: new TextDecoder(encoding, { fatal: true }).decode(data).replace(/\r\n?/g, "\n") };
  } catch {
    throw new ApiError({ message: `${file.name} is not text in UTF-8 or UTF-16.` });
  }
}

/**
 * Opens the program of the last visit, or else an example.
 * @param {import("../work/programs.js").Programs} programs
 */
export async function openSomeProgram(programs) {
  if (!programs.resume()) programs.add(firstExample, await fetchExample(firstExample));
}

/**
 * The controls that choose, open, download and remove programs.
 * @param {import("../work/app.js").App} app
 * @param {import("./pane.js").ProgramPane} pane
 * @param {string[]} examples
 */
export function programPicker({ programs, transcript }, pane, examples) {
  const list = html("select", { "aria-label": "Choose a program" });
  const chooser = html("input", { type: "file", multiple: true, hidden: true, "aria-label": "Files to open" });
  /** @param {() => Promise<void>} work */
  const attempt = (work) => {
    list.setAttribute("aria-busy", "true");
    return work().catch((error) => transcript.fail(error)).finally(() => list.removeAttribute("aria-busy"));
  };

  function draw() {
    const own = programs.all().map(({ name }) => name).sort();
    /** @type {(label: string, names: string[]) => HTMLElement | false} */
    const group = (label, names) => names.length > 0 && html("optgroup", { label }, ...names.map((name) => html("option", { value: name }, name)));
    fill(list, group("Your programs", own), group("Examples", examples.filter((name) => !own.includes(name))));
    list.value = programs.current.value.name;
  }
  programs.current.follow(draw);

  list.addEventListener("change", () => attempt(async () => {
    const name = list.value;
    if (!programs.choose(name)) programs.add(name, await fetchExample(name).finally(draw));
  }));
  chooser.addEventListener("change", () => attempt(async () => {
    const files = [...(chooser.files ?? [])];
    chooser.value = "";
    receive(programs, await Promise.all(files.map(read)), { confirm: (question) => confirm(question), note: (text) => transcript.note(text) });
  }));

  function save() {
    download(baseName(pane.file.path), new Blob([pane.file.text], { type: "text/plain" }));
  }

  async function remove() {
    const [{ name, files }, { file }] = [programs.current.value, pane];
    if (file !== files[0]) return void (confirm(`Remove ${file.path} and your edits to it from ${name}?`) && programs.detach(file));
    if (!confirm(`Remove ${name}${files.length > 1 ? `, its ${counted(files.length - 1, "attached file")}` : ""} and your edits from this browser?`)) return;
    programs.remove(name);
    await openSomeProgram(programs);
  }

  return html("div", { class: "picker" }, list, chooser,
    button("New", () => programs.add("untitled.egg", ""), { class: "quiet" }),
    button("Open…", () => chooser.click(), { class: "quiet", title: "Open a program, or files that it includes or reads" }),
    button("Download", save, { class: "quiet", title: "Download the file that is in the editor" }),
    button("Remove", () => attempt(remove), { class: "quiet", title: "Remove the file that is in the editor" }));
}
