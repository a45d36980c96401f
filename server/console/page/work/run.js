import { ApiError, randomId } from "../api/client.js";
import { Source } from "../language/source.js";
import { tokenize } from "../language/tokens.js";
import { clip, count, counted, seconds, time } from "../ui/format.js";
import { withSighting, withStats } from "./figures.js";
import { commandsOf } from "./files.js";
import { excerpt, partsOf } from "./parts.js";
import { isGone } from "./sessions.js";

/** @import { Done, RunEvent } from "../api/types.js" */
/** @import { Command } from "../language/source.js" */
/** @import { File } from "./files.js" */
/**
 * @typedef {object} Surroundings
 * @property {import("../api/client.js").Client} client
 * @property {import("./transcript.js").Transcript} transcript
 * @property {import("../ui/signal.js").Signal<import("./figures.js").Figures>} figures
 * @property {() => void} keepFigures is called when a request has taken effect
 * @property {() => string} sessionId
 * @property {import("./programs.js").Version} version the program that runs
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
  /** What include and input can read, with what the program has written. @type {Map<string, string>} */
  #files = new Map();
  #controller = new AbortController();
  #stopping = false;
  #stopReason = completed;
  #iterations = 0;
  #elapsed = 0;
  /** That of the last request that ran rules. @type {Done | undefined} */
  #last;
  #printed = false;
  #verdict = "";
  #ended = false;

  /** @param {Surroundings} around */
  constructor(around) {
    this.#around = around;
  }

  /** Ends saturation. The other commands still run, so an extract gives the best term so far. */
  async stop() {
    this.#stopping = true;
    // An interrupt reaches only a request that has arrived, so it is repeated.
    while (!this.#ended) {
      const id = this.#around.sessionId();
      // The session may be about to be replaced.
      if (id) await this.#around.client.interrupt(id).catch((error) => isGone(error) || Promise.reject(error));
      await new Promise((resolve) => setTimeout(resolve, 200));
    }
  }

  /** Abandons the request in progress, and makes no further one. */
  cancel() {
    this.#controller.abort(new ApiError({ message: "Cancelled. The session holds what had finished before that." }));
  }

  /**
   * Has the run say at its end that some commands have succeeded, since they may print nothing.
   * @param {File[]} files
   */
  confirm(files) {
    const checks = [...commandsOf(files)].filter(({ head }) => head === "check").length;
    if (checks > 0) this.#verdict = checks === 1 ? "The check has passed." : `All ${count(checks)} checks have passed.`;
    else if (!this.#printed && !this.#last) this.#verdict = "The commands have run, and have printed nothing.";
  }

  /** Says how the run has ended. */
  end() {
    this.#ended = true;
    this.#sumUpRules();
    if (this.#verdict) this.#around.transcript.note(this.#verdict);
  }

  #sumUpRules() {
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
   * Runs the commands of the first file, which may read the others.
   * @param {File[]} files
   */
  async commands(files) {
    const [name, source] = [files[0].path, new Source(files[0].text)];
    this.#files = new Map(files.map(({ path, text }) => [path, text]));
    for (const { commands, schedule } of partsOf(source)) {
      if (schedule && this.#stopping) this.#stopReason = interrupted;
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
    const { figures, keepFigures, limits } = this.#around;
    const before = figures.value;
    const request = {
      program: text, watch, requestId: randomId(8),
      files: /\b(include|import|input|output)\b/.test(text) ? Object.fromEntries(this.#files) : {},
      limits: { rows: limits.rows, time: limits.seconds ? `${Math.max(limits.seconds - this.#elapsed, 0.001).toFixed(3)}s` : undefined },
      options: { name, linesBefore, ruleStats: true, omitStructure: true },
    };
    /** @type {Done | undefined} */
    let done;
    try {
      for await (const event of this.#events(request)) {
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
    keepFigures();
    this.#iterations += Number(done.stats.iterations);
    this.#elapsed += seconds(done.stats.elapsed);
    if (done.stopReason !== completed) this.#stopReason = done.stopReason;
    if (done.stats.iterations !== "0" || done.stopReason !== completed) this.#last = done;
  }

  /**
   * Yields the events of a request. One that is cancelled may have taken effect all the same, with its last events
   * still on their way. So its id is sent again, with a program that only prints the id. The server answers
   * that once it has undone the request, or else it repeats the request's own answer.
   * @param {{requestId: string, options: object}} request
   */
  async *#events(request) {
    const { client, sessionId } = this.#around;
    const { signal } = this.#controller;
    const { requestId, options } = request;
    let outputs = 0;
    signal.throwIfAborted();
    try {
      for await (const event of client.run(sessionId(), request, signal)) {
        if (event.output) outputs++;
        yield event;
      }
    } catch (error) {
      if (!signal.aborted) throw error;
      const again = [];
      for await (const event of client.run(sessionId(), { requestId, options, program: `(extract "${requestId}")` })) again.push(event);
      if (again.some(({ output }) => output?.text.includes(requestId))) throw signal.reason;
      yield* again.filter(({ output, done }) => done || (output && outputs-- <= 0));
    }
  }

  /** @param {RunEvent} event */
  #print({ output, warning, write }) {
    const { transcript, version } = this.#around;
    this.#printed ||= Boolean(output ?? write);
    if (output?.textOmitted) transcript.note("This output is too long to print. The E-graph and Tables views show it a part at a time.");
    else if (output) transcript.add({ kind: "output", text: output.text });
    if (warning) transcript.add({ kind: "warning", text: warning.message, diagnostic: warning, version });
    if (write) {
      const text = (write.append ? (this.#files.get(write.path) ?? "") : "") + write.text;
      this.#files.set(write.path, text);
      transcript.add({ kind: "file", path: write.path, text });
    }
  }
}
