import { ApiError } from "../api/client.js";
import { Source } from "../language/source.js";
import { Signal } from "../ui/signal.js";
import { noFigures } from "./figures.js";
import { fingerprint, watchesOf } from "./programs.js";
import { Run } from "./run.js";

/** Carries out what the user asks of the scratch session, one thing at a time. */
export class Runner {
  #client;
  #programs;
  #sessions;
  #transcript;
  /** The fingerprint of the program that the scratch session was made from. */
  #loaded;
  /** @type {Run | undefined} */
  #run;
  state = new Signal(/** @type {"idle" | "running" | "stopping"} */ ("idle"));
  /** The texts that the server's line numbers refer to, by path. @type {Map<string, Source>} */
  sources = new Map();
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
    this.#loaded = tab.signal("loaded", 0);
    this.figures = new Signal(tab.read("figures", noFigures));
    this.state.follow((state) => state === "idle" && (tab.write("figures", this.figures.value) || tab.write("figures", undefined)));
    this.options = lasting.signal("options", { proofs: true, rows: 5_000_000, seconds: 0 });
  }

  /** Runs the whole program in a new session. */
  run() {
    return this.#perform((run) => this.#load(run, "all"));
  }

  /** Runs the program up to its first schedule in a new session. */
  reset() {
    return this.#perform(async (run) => {
      if (!(await this.#load(run, "setup"))) return;
      await run.look();
      this.#transcript.note("The commands before the first schedule have run. Step goes on from here.");
    });
  }

  /**
   * Runs one iteration, after a reset if the program has changed.
   * @param {() => string} chooseRuleset is called once the session is open
   */
  step(chooseRuleset) {
    return this.#perform(async (run) => {
      if (!this.#sessions.showsScratch || this.#loaded.value !== fingerprint(this.#programs.current.value)) {
        if (!(await this.#load(run, "setup"))) return;
        await this.#sessions.show();
      }
      await run.commands("<step>", new Source(`(run ${chooseRuleset()} 1)`));
    });
  }

  /**
   * Runs more commands in the scratch session.
   * @param {string} text
   */
  command(text) {
    return this.#perform((run) => {
      this.#transcript.add({ kind: "command", text });
      return run.commands("<command>", new Source(text));
    });
  }

  /** Notes the present cost of the watched expressions. */
  look() {
    return this.#sessions.showsScratch ? this.#perform((run) => run.look()) : undefined;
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

  /** Stops saturation. A second call cancels whatever still runs. */
  stop() {
    if (this.state.value === "stopping") return this.#run?.cancel();
    if (!this.#run) return;
    this.state.set("stopping");
    this.#run.stop().catch((error) => this.#transcript.fail(error));
  }

  /**
   * Returns false if the program cannot be split into commands.
   * @param {Run} run
   * @param {"all" | "setup"} extent
   */
  async #load(run, extent) {
    const program = this.#programs.current.value;
    const source = new Source(program.files[0].text);
    this.#transcript.clear();
    const { fault, start = 0 } = source.tokens.find((token) => token.fault) ?? {};
    if (fault) {
      this.#transcript.add({ kind: "error", text: fault, diagnostic: { file: program.name, ...source.placeOf(start), message: fault, hint: "" } });
      return false;
    }
    const print = fingerprint(program);
    this.sources = new Map(program.files.map(({ path, text }, i) => [path, i === 0 ? source : new Source(path.endsWith(".egg") ? text : "")]));
    await this.#sessions.renew({ base: program.base, proofs: this.options.value.proofs });
    this.#loaded.set(print);
    this.figures.set(noFigures);
    await run.commands(program.name, source, extent);
    return true;
  }

  /** @param {(run: Run) => Promise<unknown>} work */
  async #perform(work) {
    if (this.#run) return;
    const program = this.#programs.current.value;
    const run = (this.#run = new Run({
      client: this.#client, transcript: this.#transcript, figures: this.figures, sessionId: () => this.#sessions.scratchId,
      files: program.files, watches: watchesOf(program), limits: this.options.value,
    }));
    this.state.set("running");
    try {
      const failure = await work(run).then(() => undefined, (error) => error);
      run.end();
      if (failure) this.#transcript.fail(failure);
      await this.#sessions.show().catch((error) => error.message === failure?.message || this.#transcript.fail(error));
    } finally {
      this.#run = undefined;
      this.state.set("idle");
    }
  }
}
