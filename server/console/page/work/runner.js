import { ApiError, Unreachable } from "../api/client.js";
import { Source } from "../language/source.js";
import { Signal } from "../ui/signal.js";
import { noFigures } from "./figures.js";
import { beforeFirstSchedule } from "./files.js";
import { isVersionOf, versionOf, watchesOf } from "./programs.js";
import { Run } from "./run.js";

/** @import { File } from "./files.js" */
/** @import { Program, Version } from "./programs.js" */

/** Cancel is offered once Stop has gone unheeded for so many milliseconds, which is longer than a double click. */
const patience = 1000;

/** Carries out what the user asks of the scratch session, one thing at a time. */
export class Runner {
  #client;
  #programs;
  #sessions;
  #transcript;
  #tab;
  /** @type {Run | undefined} */
  #run;
  /** Whether the user has set out to leave the page during this run. The browser then breaks its connections while the page still runs. */
  #leaving = false;
  /** A run is stuck if it has gone on for a while after Stop. */
  state = new Signal(/** @type {"idle" | "running" | "stopping" | "stuck"} */ ("idle"));
  /** The program that the scratch session was made from, and whether all that was to run of it has run. */
  origin;
  /** The texts that the server's line numbers refer to. A reload forgets them. @type {File[]} */
  files = [];
  figures;
  options;

  /**
   * @param {import("../api/client.js").Client} client
   * @param {import("./programs.js").Programs} programs
   * @param {import("./sessions.js").Sessions} sessions
   * @param {import("./transcript.js").Transcript} transcript
   * @param {Record<"lasting" | "tab", import("./storage.js").Shelf>} shelves
   */
  constructor(client, programs, sessions, transcript, { lasting, tab }) {
    this.#client = client;
    this.#programs = programs;
    this.#sessions = sessions;
    this.#transcript = transcript;
    this.#tab = tab;
    this.origin = tab.signal("origin", { name: "", print: 0, whole: false });
    this.figures = new Signal(tab.read("figures", noFigures));
    this.options = lasting.signal("options", { proofs: true, rows: 5_000_000, seconds: 0 });
    if (tab.read("running", false)) this.#noteReload();
    addEventListener("beforeunload", () => (this.#leaving = true));
  }

  #noteReload() {
    this.#tab.write("running", undefined);
    this.#transcript.note("The reload has cancelled the run. The session and the figures hold what had finished before that.");
  }

  /** The program that the scratch session was made from, as it is now. Without one, it is the program in the editor. */
  get program() {
    return (this.#sessions.scratchId && this.#programs.find(this.origin.value.name)) || this.#programs.current.value;
  }

  /** Runs the whole program in a new session. */
  run() {
    const program = this.#programs.current.value;
    return this.#perform(program, (run) => this.#load(run, program, "all"));
  }

  /** Runs the program up to its first schedule in a new session. */
  reset() {
    const program = this.#programs.current.value;
    return this.#perform(program, async (run) => {
      await this.#load(run, program, "setup");
      await run.look();
      this.#transcript.note("The commands before the first schedule have run. Step goes on from here.");
    });
  }

  /**
   * Runs one iteration, after a reset if the program has changed or has not run to its end.
   * @param {() => string} chooseRuleset is called once the session is open
   */
  step(chooseRuleset) {
    const program = this.#programs.current.value;
    return this.#perform(program, async (run) => {
      if (!this.#sessions.showsScratch || !this.origin.value.whole || !isVersionOf(this.origin.value, program)) {
        await this.#load(run, program, "setup");
        await this.#sessions.show();
      }
      await run.commands([{ path: "<step>", text: `(run ${chooseRuleset()} 1)` }]);
    });
  }

  /**
   * Runs more commands in the scratch session.
   * @param {string} text
   */
  command(text) {
    const { program } = this;
    return this.#perform(program, async (run) => {
      this.#transcript.add({ kind: "command", text });
      const files = [{ path: "<command>", text }, ...program.files];
      await run.commands(files);
      run.confirm(files);
    });
  }

  /** Notes the present cost of the watched expressions. */
  look() {
    return this.#sessions.showsScratch ? this.#perform(this.program, (run) => run.look()) : undefined;
  }

  /**
   * Starts a program that runs on a fork of a session.
   * @param {string} base
   */
  async fork(base) {
    if (this.#run) throw new ApiError({ message: "A run is in progress. Stop it, or wait for its end." });
    this.#programs.add(`on-${base}.egg`, `; Each run starts from a new fork of the session\n; ${base}, which stays as it is.\n; Add rules and commands here.\n\n`, base);
    await this.run();
  }

  /** Stops saturation. Once the run is stuck, it cancels whatever still runs. */
  stop() {
    const run = this.#run;
    if (this.state.value === "stuck") return run?.cancel();
    if (!run || this.state.value !== "running") return;
    this.state.set("stopping");
    setTimeout(() => this.#run === run && this.state.set("stuck"), patience);
    run.stop().catch((error) => this.#transcript.fail(error));
  }

  /**
   * @param {Run} run
   * @param {Program} program
   * @param {"all" | "setup"} extent
   */
  async #load(run, program, extent) {
    const [version, files] = [versionOf(program), program.files.map((file) => ({ ...file }))];
    const source = new Source(files[0].text);
    this.#transcript.begin(program.name);
    const { fault, start = 0 } = source.tokens.find((token) => token.fault) ?? {};
    if (fault) throw Object.assign(new ApiError({ message: fault }), { diagnostic: { file: program.name, ...source.placeOf(start), message: fault, hint: "" } });
    await this.#sessions.renew({ base: program.base, proofs: this.options.value.proofs });
    this.files = files;
    this.origin.set({ ...version, whole: false });
    this.figures.set(noFigures);
    this.#keepFigures();
    await run.commands(extent === "all" ? files : beforeFirstSchedule(files));
    this.origin.set({ ...version, whole: true });
    if (extent === "all") run.confirm(files);
  }

  /** Saves the figures for a reload, which would undo the request in progress. So it is called only between requests. */
  #keepFigures() {
    if (!this.#tab.write("figures", this.figures.value)) this.#tab.write("figures", undefined);
  }

  /**
   * @param {Program} program
   * @param {(run: Run) => Promise<unknown>} work
   */
  async #perform(program, work) {
    if (this.#run) return;
    const version = versionOf(program);
    const run = (this.#run = new Run({
      client: this.#client, transcript: this.#transcript, figures: this.figures, keepFigures: () => this.#keepFigures(),
      sessionId: () => this.#sessions.scratchId, version, watches: watchesOf(program), limits: this.options.value,
    }));
    this.#leaving = false;
    this.#tab.write("running", true);
    this.state.set("running");
    try {
      const failure = await work(run).then(() => undefined, (error) => error);
      run.end();
      this.#tab.write("running", undefined);
      if (this.#leaving && failure instanceof Unreachable) this.#noteReload();
      else if (failure) this.#transcript.fail(failure, version);
      await this.#sessions.show().catch((error) => error.message === failure?.message || this.#transcript.fail(error));
    } finally {
      this.#keepFigures();
      this.#run = undefined;
      this.state.set("idle");
    }
  }
}
