import { ApiError, Client, randomId } from "../api/client.js";
import { button, fill, form, html } from "../ui/dom.js";
import { problem } from "../ui/loader.js";
import { Shelf } from "../work/storage.js";

/** The key goes with the tab. It is never put in a URL, a cookie or the store that lasts. */
const shelf = new Shelf("sessionStorage", "");

export function forgetKey() {
  shelf.write("key", undefined);
  location.reload();
}

/**
 * A banner that appears when the server stops accepting the key.
 * @param {Client} client
 */
export function keyWarning(client) {
  const banner = html("p", { class: "banner", role: "alert", hidden: true },
    "The server no longer accepts your key. Your programs are still in this browser. ", button("Enter another key", forgetKey, { class: "link" }));
  client.refusal.follow((error) => isRefusal(error) && (banner.hidden = false));
  return banner;
}

/** @param {string} key */
async function tryKey(key) {
  const lasting = new Shelf("localStorage", "");
  const affinity = lasting.read("affinity", randomId(8));
  lasting.write("affinity", affinity);
  const client = new Client(key, affinity);
  const { tenant } = await client.usage();
  shelf.write("key", key || undefined);
  return { client, tenant, keyed: key !== "" };
}

/** @param {unknown} error */
function isRefusal(error) {
  return error instanceof ApiError && error.reason === "UNAUTHENTICATED";
}

/** @type {ReturnType<typeof tryKey> | undefined} */
let connection;

/**
 * Returns a client that the server accepts, after asking for a key if the server wants one. All callers get the same.
 * @param {HTMLElement} page
 */
export function connect(page) {
  return (connection ??= findKey(page));
}

/**
 * @param {HTMLElement} page
 * @returns {ReturnType<typeof tryKey>}
 */
async function findKey(page) {
  try {
    return await tryKey(shelf.read("key", ""));
  } catch (error) {
    if (!isRefusal(error)) throw error;
    shelf.write("key", undefined);
  }
  return new Promise((resolve) => {
    const field = html("input", { type: "password", id: "key", autocomplete: "off", required: true, class: "code" });
    const messages = html("div");
    const submit = () => {
      const key = field.value.trim();
      if (!/^[ -~]+$/.test(key)) return fill(messages, problem("A key has only ASCII characters."));
      tryKey(key).then(resolve, (error) => fill(messages, problem(isRefusal(error) ? "The server does not know this key." : error)));
    };
    fill(page, form(submit, { class: "gate" },
      html("h1", {}, "egglogd"),
      html("p", {}, "This server asks for an API key. Whoever operates it makes one with ", html("code", {}, "egglogd keygen"), "."),
      html("label", { for: "key" }, "API key"), field, messages,
      html("button", { class: "primary" }, "Continue"),
      html("p", { class: "hint" }, "The key stays in this tab, and is sent only to this server.")));
    field.focus();
  });
}
