import { fill, html } from "../ui/dom.js";
import { count, visible } from "../ui/format.js";
import { Loader } from "../ui/loader.js";
import { keyOf } from "../work/figures.js";
import { ruleLink } from "./parts.js";

/** @import { Rule, RuleVerdict } from "../api/types.js" */

const order = ["proved", "tested", "uncovered", "partial", "refuted"];
const mostListed = 500;

/** @param {RuleVerdict} verdict */
const ruleOf = ({ name, ruleset, file, line }) => ({ name, ruleset, place: `${file}:${line}` });

/** @param {RuleVerdict} verdict */
function describe({ verdict, reason, hint, counterexample }) {
  const { values = [], terms = [] } = counterexample ?? {};
  const lines = terms.map(({ name, value }) => `${name} is ${value}`);
  if (values.length > 0) lines.unshift(`with ${values.map(({ name, value }) => `${name} = ${value}`).join(", ")}`);
  return html("div", { class: `soundness ${verdict}` },
    html("b", {}, verdict), visible(`: ${reason}`), ...lines.map((line) => html("code", {}, visible(line))), hint && html("div", {}, visible(hint)));
}

/** What the server's verify says of the open session's rules. It shows nothing for a session without meanings. */
export class Verdicts {
  #app;
  #onAnswer;
  /** Names the rules and meanings that were last asked about. */
  #asked = "";
  /** @type {RuleVerdict[]} */
  #all = [];
  /** The two directions of a birewrite without a name have one key, and this has the worse. @type {Map<string, RuleVerdict>} */
  #byRule = new Map();
  /** Counts each verdict, or says why there are none. */
  summary = html("div", { class: "summary" });
  /** Lists the verdicts on what has no figures, such as merge expressions. */
  rest = html("div", { class: "rest" });
  #loader = new Loader(this.summary);

  /**
   * @param {import("../work/app.js").App} app
   * @param {() => void} onAnswer
   */
  constructor(app, onAnswer) {
    this.#app = app;
    this.#onAnswer = onAnswer;
    // A run must not wait for the search, and may replace the session.
    app.runner.state.listen((state) => {
      if (state === "idle" || !this.summary.hasAttribute("aria-busy")) return;
      this.#loader.cancel();
      this.#asked = "";
    });
  }

  /** @param {Rule} rule */
  of(rule) {
    const verdict = this.#byRule.get(keyOf(rule));
    return verdict && describe(verdict);
  }

  /**
   * Asks again if the session's declarations have changed. A session serves one request at a time, so that waits for a run to end.
   * @param {Rule[]} ranked the rules that are shown with their figures
   */
  refresh(ranked) {
    const { sessions, runner, client } = this.#app;
    const { sessionId = "", rulesDigest = "" } = sessions.open.value ?? {};
    const subject = `${sessionId} ${rulesDigest}`;
    if (subject !== this.#asked && runner.state.value === "idle") {
      this.#asked = subject;
      this.#loader.cancel();
      this.#keep([]);
      if (sessionId) this.#loader.load(async (signal) => this.#take(await client.verify(sessionId, signal)));
    }
    const shown = new Set(ranked.map(keyOf));
    const others = this.#all.filter((verdict) => !shown.has(keyOf(ruleOf(verdict)))).slice(0, mostListed);
    fill(this.rest, ...others.map((verdict) => html("div", {}, ruleLink(this.#app, ruleOf(verdict)), describe(verdict))));
  }

  /** @param {import("../api/types.js").Verification} answer */
  #take({ rules, errors, meanings }) {
    this.#keep(meanings > 0 ? rules : []);
    for (const { file, line, message } of errors.slice(0, 1)) {
      fill(this.summary, html("div", { class: "problem" }, visible(`No rule is verified, because of ${file}:${line}: ${message}`)));
    }
    this.#onAnswer();
  }

  /** @param {RuleVerdict[]} verdicts */
  #keep(verdicts) {
    this.#all = verdicts.toSorted((a, b) => order.indexOf(b.verdict) - order.indexOf(a.verdict));
    this.#byRule = new Map(this.#all.toReversed().map((verdict) => [keyOf(ruleOf(verdict)), verdict]));
    const counts = order.map((word) => `${count(verdicts.filter(({ verdict }) => verdict === word).length)} ${word}`);
    fill(this.summary, verdicts.length > 0 && html("p", {}, counts.join(", ")));
  }
}
