// Posts the page's forms in the background, so that the address keeps its secret after the #, a reload comes
// back to the same form, and a refusal or a dead network leaves what was typed on the screen.

import { start } from "./sheet.js";

const PREFIX = "onfeet-draft:";
const OFFLINE = "That did not get through. Nothing is lost: check your connection, and try again.";
const main = () => document.querySelector("main");
const openForm = () => document.querySelector("[data-draft-ms]");
const keyOf = (slot) => `${PREFIX}${main().dataset.who}:${slot}`;
let secret = location.hash.slice(1);
let staleAt = Infinity;
let latest = 0;

function drafts(act) {
  try {
    return act(localStorage);
  } catch {
    return null; // Storage is switched off or full. The form works without it.
  }
}

function draftAt(key) {
  return drafts((store) => {
    const draft = JSON.parse(store.getItem(key));
    if (draft?.until > Date.now()) return new URLSearchParams(draft.typed);
    store.removeItem(key);
  });
}

function keepDraft() {
  const form = openForm();
  if (!form) return;
  const typed = new URLSearchParams(new FormData(form));
  typed.delete("link");
  staleAt = Date.now() + Number(form.dataset.draftMs);
  const draft = JSON.stringify({ typed: String(typed), until: staleAt });
  drafts((store) => store.setItem(keyOf(typed.get("slot")), draft));
}

function say(text) {
  document.getElementById("notice")?.remove();
  const notice = Object.assign(document.createElement("p"), { id: "notice", className: "notice warning", role: "alert" });
  notice.textContent = text;
  main().querySelector("h1").after(notice);
  notice.scrollIntoView({ block: "center" });
}

async function post(body) {
  const turn = ++latest;
  body.set("link", secret);
  const fetched = await fetch(location.pathname, { method: "POST", body, credentials: "omit" })
    .then(async (answer) => ({ ok: answer.ok, text: await answer.text() }))
    .catch(() => ({ ok: false, text: "" }));
  if (turn !== latest) return;
  const page = new DOMParser().parseFromString(fetched.text, "text/html");
  if (!fetched.ok || !page.querySelector("main[data-who]")) return say(page.getElementById("notice")?.textContent ?? OFFLINE);

  main().replaceWith(page.querySelector("main"));
  const form = openForm();
  const slot = form?.elements.slot.value;
  if (main().dataset.sent) drafts((store) => store.removeItem(keyOf(main().dataset.sent)));
  history[slot && !history.state ? "pushState" : "replaceState"](slot ? { slot, key: keyOf(slot) } : null, "", `#${secret}`);
  staleAt = form ? Date.now() + Number(form.dataset.draftMs) : Infinity;
  if (form) start(form.querySelector(".sheet"));
  scrollTo(0, 0);
  (main().querySelector(".findings") ?? main()).focus({ preventScroll: true });
}

/** The server fills in a draft, in the version in which it was begun. */
const open = ({ slot, key }) => post(draftAt(key) ?? new URLSearchParams({ slot }));

function resume() {
  if (location.hash.slice(1) !== secret) return location.reload(); // Someone else's link.
  if (secret) history.state ? open(history.state) : post(new URLSearchParams());
}

document.addEventListener("submit", (event) => {
  event.preventDefault();
  const body = new URLSearchParams(new FormData(event.target));
  const { name, value } = event.submitter ?? {};
  secret = body.get("link").split("#").pop().trim();
  if (name === "slot") return open({ slot: value, key: keyOf(value) });
  if (name === "send") {
    keepDraft();
    body.set("send", "");
  }
  post(body);
});
document.addEventListener("input", keepDraft);
// A tab left open since the last shift must not pass its answers off as this one's.
document.addEventListener("visibilitychange", () => Date.now() > staleAt && location.reload());
addEventListener("popstate", resume);

drafts((store) => Object.keys(store).filter((key) => key.startsWith(PREFIX)).forEach(draftAt));
if (secret) document.getElementById("by-hand")?.remove();
resume();
