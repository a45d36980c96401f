// Links of the form #session=ID.

export function linkedSession() {
  return new URLSearchParams(location.hash.slice(1)).get("session") ?? undefined;
}

/** Returns the session that the address names, and takes it out of the address. */
export function takeLinkedSession() {
  const id = linkedSession();
  if (location.hash) history.replaceState(null, "", location.pathname);
  return id;
}
