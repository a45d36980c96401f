import { ApiError } from "../api/client.js";
import { tokenize } from "../language/tokens.js";
import { clip, count, counted, seconds, time } from "../ui/format.js";
import { withSighting, withStats } from "./figures.js";
import { excerpt, partsOf } from "./parts.js";
import { isGone } from "./sessions.js";

/** @import { Done, RunEvent } from "../api/types.js" */
/** @import { Command, Source } from "../language/source.js" */
/**
 * @typedef {object} Surroundings
 * @property {import("../api/client.js").Client} client
 * @property {import("./transcript.js").Transcript} transcript
 * @property {import("../ui/signal.js").Signal<import("./figures.js").Figures>} figures
 * @property {() => string} sessionId
 * @property {{path: string, text: string}[]} files
 * @property {string[]} watches
 * @property {{rows: number, seconds: number}} limits zero means none
 */

const completed = "STOP_REASON_COMPLETED";
const interrupted = "STOP_REASON_INTERRUPTED";

/** @type {Record<string, string | undefined>} */
const endings = {
  [interrupted]: "Stopped",
  STOP_REASON_ITERATION_LIMIT: "Reached the tenant's limit on iterations",
  STOP_REASON_ROW_LIMIT: "Reached the limit on rows",
  STOP_REASON_TIME_LIMIT: "Reached the limit on time",
  STOP_REASON_MEMORY_LIMIT: "Reached the limit on memory",
};

/** The requests that one press of a button makes in the scratch session. */
export class Run {
  #around;
  #files;
  #controller = new AbortController();
  #stopReason = completed;
  #iterations = 0;
  #elapsed = 0;
  /** That of the last request that ran rules. @type {Done | undefined} */
  #last;
  #ended = false;

  /** @param {Surroundings} around */
  constructor(around) {
    this.#around = around;
    this.#files = new Map(around.files.map(({ path, text }) => [path, text]));
  }

  /** Ends saturation. The other commands still run, so an extract gives the best term so far. */
  async stop() {
    this.#stopReason = interrupted;
    // An interrupt reaches only a request that has arrived, so it is repeated.
    while (!this.#ended) {
      const id = this.#around.sessionId();
      // The session may be about to be replaced.
      if (id) await this.#around.client.interrupt(id).catch((error) => isGone(error) || Promise.reject(error));
      await new Promise((resolve) => setTimeout(resolve, 200));
    }
  }

  /** Abandons the request in progress, which the server then undoes. */
  cancel() {
    this.#controller.abort(new ApiError({ message: "Cancelled. The unfinished command has been undone." }));
  }

  /** Says how the run has ended, if it has run rules. */
  end() {
    this.#ended = true;
    const { transcript, figures } = this.#around;
    const ending = endings[this.#stopReason];
    if (!this.#last) return ending && transcript.note(`${ending} before any rule had run.`);
    const { saturated, rows, growth } = this.#last.stats;
    const span = `${counted(this.#iterations, "iteration")} and ${time(this.#elapsed)}, with ${counted(rows, "row")}.`;
    if (ending) transcript.note(`${ending} after ${span}${growth[0] ? ` The rule that grew most is ${growth[0].name}.` : ""}`);
    else if (this.#iterations > 1) transcript.note(`${saturated ? "Saturated" : "Not saturated"} after ${span}`);
    else transcript.note(`Iteration ${count(figures.value.iterations)} ${saturated ? "changed nothing" : `left ${counted(rows, "row")}`}.`);
  }

  /**
   * Runs a source's commands, or only those before its first schedule.
   * @param {string} name
   * @param {Source} source
   * @param {"all" | "setup"} extent
   */
  async commands(name, source, extent = "all") {
    for (const { commands, schedule } of partsOf(source)) {
      if (schedule && extent === "setup") break;
      if (schedule && this.#stopReason !== completed) continue;
      try {
        await this.#send({ name, ...excerpt(source, commands) }, schedule ? await this.look() : []);
      } catch (error) {
        await this.#salvage(name, source, commands, error);
        throw error;
      }
    }
  }

  /**
   * Runs again, in silence, the commands of a failed request that came before the one at fault.
   * @param {string} name
   * @param {Source} source
   * @param {Command[]} commands
   * @param {unknown} error
   */
  async #salvage(name, source, commands, error) {
    if (!(error instanceof ApiError) || error.diagnostic?.file !== name || error.reason === "SYNTAX_ERROR") return;
    const fault = source.offsetOf(error.diagnostic);
    const sound = commands.filter(({ end }) => end <= fault);
    if (sound.length > 0 && sound.length < commands.length) await this.#send({ name, ...excerpt(source, sound) }, [], () => {});
  }

  /**
   * Notes the present cost of the watched expressions, and returns those that make sense in the
   * session as it is. One that does not would fail a whole schedule, and only at its end.
   */
  async look() {
    const { client, figures, sessionId, watches } = this.#around;
    if (watches.length === 0) return [];
    const globals = new Set((await client.schema(sessionId(), this.#controller.signal)).globals.map(({ name }) => name));
    const sound = watches.filter((text) =>
      tokenize(text).every(({ kind, start, end }) => (kind !== "global" && kind !== "name") || globals.has(text.slice(start, end))));
    while (sound.length > 0) {
      try {
        await this.#send({ name: "", text: "", linesBefore: 0 }, sound);
        break;
      } catch (error) {
        const diagnostic = error instanceof ApiError ? error.diagnostic : undefined;
        const index = diagnostic?.file.match(/^<watch (\d+)>$/)?.[1];
        if (!diagnostic || index === undefined) throw error;
        const [expression] = sound.splice(Number(index), 1);
        figures.set({ ...figures.value, watched: withSighting(figures.value.watched, expression, { fault: diagnostic.message }) });
      }
    }
    return sound;
  }

  /**
   * Makes one request.
   * @param {{name: string, text: string, linesBefore: number}} program
   * @param {string[]} watch
   * @param {(event: RunEvent) => void} print
   */
  async #send({ name, text, linesBefore }, watch, print = (event) => this.#print(event)) {
    const { client, figures, sessionId, limits } = this.#around;
    const before = figures.value;
    const request = {
      program: text, watch,
      files: /\b(include|import|input|output)\b/.test(text) ? Object.fromEntries(this.#files) : {},
      limits: { rows: limits.rows, time: limits.seconds ? `${Math.max(limits.seconds - this.#elapsed, 0.001).toFixed(3)}s` : undefined },
      options: { name, linesBefore, ruleStats: true, omitStructure: true },
    };
    /** @type {Done | undefined} */
    let done;
    try {
      for await (const event of client.run(sessionId(), request, this.#controller.signal)) {
        print(event);
        done = event.done;
        const stats = event.progress ?? done?.stats;
        if (stats) figures.set({ ...figures.value, ...withStats(before, stats) });
        if (event.improvement) {
          const { index, cost, iteration, output } = event.improvement;
          const news = { iteration: before.iterations + Number(iteration), cost, best: output.textOmitted ? "" : clip(output.text.trimEnd(), 2000) };
          figures.set({ ...figures.value, watched: withSighting(figures.value.watched, watch[index], news) });
        }
      }
      if (!done) throw new ApiError({ message: "The connection ended before the run did." });
    } catch (error) {
      figures.set(before);
      throw error;
    }
    this.#iterations += Number(done.stats.iterations);
    this.#elapsed += seconds(done.stats.elapsed);
    if (done.stopReason !== completed) this.#stopReason = done.stopReason;
    if (done.stats.iterations !== "0" || done.stopReason !== completed) this.#last = done;
  }

  /** @param {RunEvent} event */
  #print({ output, warning, write }) {
    const { transcript } = this.#around;
    if (output?.textOmitted) transcript.note("This output is too long to print. The E-graph and Tables views show it a part at a time.");
    else if (output) transcript.add({ kind: "output", text: output.text });
    if (warning) transcript.add({ kind: "warning", text: warning.message, diagnostic: warning });
    if (write) {
      const text = (write.append ? (this.#files.get(write.path) ?? "") : "") + write.text;
      this.#files.set(write.path, text);
      transcript.add({ kind: "file", path: write.path, text });
    }
  }
}
