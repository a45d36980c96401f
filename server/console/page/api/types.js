// The messages of service.proto as REST sends them, with the fields that the console reads.
// Every 64-bit number and every duration is a string.

/**
 * @typedef {object} TermNode
 * @property {string} [call]
 * @property {string} [i64]
 * @property {number | string} [f64] a string if it is not finite
 * @property {string} [str]
 * @property {boolean} [boolean]
 * @property {boolean} [unit]
 * @property {boolean} [missing]
 * @property {string} [handle]
 * @property {number[]} args
 * @property {string} [sort]
 */
/** @typedef {{file: string, line: number, column: number, message: string, hint: string}} Diagnostic */
/** @typedef {Diagnostic & {endLine: number, endColumn: number, severity: string}} Finding */
/** @typedef {Record<"values" | "terms", {name: string, value: string}[]>} Counterexample */
/** @typedef {Record<"name" | "ruleset" | "file" | "verdict" | "reason" | "hint", string> & {line: number, counterexample?: Counterexample}} RuleVerdict */
/** @typedef {{rules: RuleVerdict[], errors: Finding[], meanings: number}} Verification */

/**
 * @typedef {object} Session
 * @property {string} sessionId
 * @property {{proofs: boolean}} [language]
 * @property {boolean} ephemeral
 * @property {string} createTime
 * @property {string} lastUseTime
 * @property {string} expireTime
 * @property {string} rows
 * @property {string} memoryBytes
 * @property {{name: string, rows: string}[]} tables
 * @property {string} rulesDigest
 * @property {{name: string, rules: number, parts: string[]}[]} rulesets
 */
/** @typedef {{sessions: Session[], nextPageToken: string}} SessionPage */
/** @typedef {Record<"memoryBytes" | "sessions" | "storedBytes", string>} Amounts */
/** @typedef {{tenant: string, quota: Amounts, usage: Amounts & {iterations: string, processorTime?: string}}} Usage */
/** @typedef {{name: string, kind: string, inputs: string[], output: string, rows: string, hidden: boolean}} TableSchema */
/** @typedef {{tables: TableSchema[], globals: {name: string}[]}} Schema */

/** @typedef {{name: string, named: boolean, place: string, ruleset: string}} Rule */
/** @typedef {Rule & Record<"matches" | "rows" | "unions" | "searches" | "emptyTable", string> & {time?: string}} RuleFigures */
/**
 * @typedef {object} Stats
 * @property {string} iterations
 * @property {string} rows
 * @property {string} [elapsed]
 * @property {boolean} saturated
 * @property {RuleFigures[]} rules
 * @property {RuleFigures[]} growth
 * @property {{number: string, rows: string, classes: string, stopped: boolean}[]} byIteration
 */
/** @typedef {{text: string, textOmitted: boolean}} Output */
/** @typedef {{stopReason: string, stats: Stats}} Done */
/**
 * @typedef {object} RunEvent
 * @property {Output} [output]
 * @property {Diagnostic} [warning]
 * @property {{path: string, text: string, append: boolean}} [write]
 * @property {Stats} [progress]
 * @property {{index: number, cost: string, iteration: string, output: Output}} [improvement]
 * @property {Done} [done]
 */

/** @typedef {{variables: string[], nodes: TermNode[], bindings: {values: {root: number, handle: string}[]}[], warnings: Diagnostic[]}} Bindings */

/**
 * @typedef {object} ProofStep
 * @property {string} kind
 * @property {number} left
 * @property {number} right
 * @property {number} [rule]
 * @property {{name: string, term: number}[]} bindings
 * @property {string} function
 * @property {string} place
 * @property {string} note
 */
/** @typedef {{term: number, path: number[], step: number, reversed: boolean}} Rewrite */
/** @typedef {{step: number, rewrites: Rewrite[], truncated: boolean}} Goal */
/** @typedef {{nodes: TermNode[], steps: ProofStep[], goals: Goal[], bindings: {name: string, term: number}[]}} Certificate */
/** @typedef {{text: string, rules: Rule[], certificate?: Certificate, warnings?: Diagnostic[]}} Explanation */

/**
 * @typedef {object} Class
 * @property {number} node
 * @property {string[]} globals
 * @property {number} [term]
 * @property {string} text of its cheapest term, cut short with "…"; empty if it has none
 * @property {string} cost
 * @property {boolean} open
 * @property {number[]} enodes
 * @property {string} totalEnodes
 * @property {number[]} parents
 * @property {string} totalParents
 */
/** @typedef {{table: string, args: number[], value: number, subsumed: boolean, recent: boolean, cost?: string, best: boolean}} TableRow */
/** @typedef {{nodes: TermNode[], classes: Class[], rows: TableRow[]}} Fragment */
/** @typedef {{values: number[], fragment: Fragment}} Exploration */
/** @typedef {{fragment: Fragment, total: string}} RowPage */

export {};
