// Runs the real binary on loopback, for the tests, the screenshot and the benchmark.

import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";

export const repository = fileURLToPath(new URL("../../..", import.meta.url));
export const corpus = join(repository, "../shared/corpus/egglog");

/** A folder that ends with this process. */
export const scratch = mkdtempSync(join(tmpdir(), "egglogd-console-"));
process.on("exit", () => rmSync(scratch, { recursive: true, force: true }));

let binary = process.env.CONSOLE_BINARY;

/**
 * Starts egglogd serve on free ports. The binary is built from the working tree, unless CONSOLE_BINARY names one.
 * @param {string[]} flags
 */
export async function startServer(...flags) {
  if (!binary) execFileSync("go", ["build", "-o", (binary = join(scratch, "egglogd")), "./cmd/egglogd"], { cwd: repository, stdio: "inherit" });
  const addresses = ["grpc", "http", "admin"].map((name) => `--${name}-addr=127.0.0.1:0`);
  const child = spawn(binary, ["serve", ...addresses, "--data-dir", mkdtempSync(join(scratch, "data")), ...flags], { stdio: ["ignore", "ignore", "pipe"] });
  const ended = once(child, "close");
  process.on("exit", () => child.kill("SIGKILL"));
  const lines = createInterface(child.stderr);
  /** @type {string} */
  const url = await new Promise((resolve, reject) => {
    let log = "";
    lines.on("line", (line) => (line.includes('"msg":"listening"') ? resolve(JSON.parse(line).console) : (log += `${line}\n`)));
    ended.then(() => reject(new Error(`the server did not start:\n${log}`)), reject);
  });
  return {
    url,
    /**
     * Calls the REST API as another client would.
     * @param {string} path
     * @param {object} [body]
     * @param {string} [key]
     */
    async call(path, body, key) {
      const headers = { "Content-Type": "application/json", ...(key && { Authorization: `Bearer ${key}` }) };
      const response = await fetch(new URL(`../v1/${path}`, url), { method: body ? "POST" : "GET", headers, body: JSON.stringify(body) });
      if (!response.ok) throw new Error(`${path}: ${await response.text()}`);
      return response.json();
    },
    /** Has the server read its tenants file again. */
    reload() {
      child.kill("SIGHUP");
      return new Promise((resolve) => lines.on("line", (line) => line.includes('"msg":"reloaded"') && resolve(line)));
    },
    async stop() {
      child.kill();
      await ended;
    },
  };
}
