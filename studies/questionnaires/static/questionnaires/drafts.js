// What was typed and not yet sent, kept in the phone's own storage until it is sent or too old.

const PREFIX = "onfeet-draft:";

export const keyOf = (who, slot) => `${PREFIX}${who}:${slot}`;

function stored(act) {
  try {
    return act(localStorage);
  } catch {
    return null; // Storage is switched off or full. The form works without it.
  }
}

export const drop = (key) => stored((store) => store.removeItem(key));

export function keep(key, typed, lifeMs) {
  stored((store) => store.setItem(key, JSON.stringify({ typed: String(typed), until: Date.now() + lifeMs })));
}

export function read(key) {
  return stored((store) => {
    const draft = JSON.parse(store.getItem(key));
    if (draft?.until > Date.now()) return new URLSearchParams(draft.typed);
    store.removeItem(key);
  });
}

/** The ticket of each draft, by which the server knows what was begun. Reading them clears away the old. */
export function tickets() {
  const keys = stored((store) => Object.keys(store).filter((key) => key.startsWith(PREFIX))) ?? [];
  return keys.map((key) => read(key)?.get("ticket")).filter(Boolean);
}
