// Loads the rest of the page. For a link to a session, it first has the server begin on the cheapest terms,
// which are most of the work for the first picture of a large one.

import { linkedSession } from "./link.js";
import { connect } from "./views/key.js";

const id = linkedSession();
if (id) {
  const { client } = await connect(document.body).catch(() => ({ client: undefined }));
  // Whatever goes wrong here does so again when the page opens the session, and is reported then.
  client?.explore(id, { maxClasses: 1, maxEnodes: 1 }, new AbortController().signal).catch(() => undefined);
}
await import("./main.js");
