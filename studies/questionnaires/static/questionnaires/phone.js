// Posts the page's forms in the background, so that the address keeps its secret after the #, a reload comes
// back to the same form, and a refusal or a dead network leaves what was typed on the screen.
//
// The list is one entry in the browser's history, with no state. Each screen of a form adds one after it.

import * as drafts from "./drafts.js";
import { paginate } from "./screens.js";
import { start } from "./sheet.js";

const SETTLE_MS = 300;
const LIST_LIFE_MS = 10 * 60 * 1000;
const main = () => document.querySelector("main");
const openForm = () => document.querySelector("[data-draft-ms]");
const slotOf = (form) => form?.querySelector("input[name=slot]").value;
const keyOf = (slot) => drafts.keyOf(main().dataset.who, slot);
let secret = location.hash.slice(1);
let showScreen;
let shownAt = Infinity;
let latest = 0;

function typedIn(form) {
  const typed = new URLSearchParams(new FormData(form));
  typed.delete("link");
  typed.set("screen", form.dataset.showing ?? 1);
  return typed;
}

function keepDraft() {
  const form = openForm();
  if (form) drafts.keep(keyOf(slotOf(form)), typedIn(form), Number(form.dataset.draftMs));
}

function say(text) {
  document.getElementById("notice")?.remove();
  const notice = Object.assign(document.createElement("p"), { id: "notice", className: "notice warning", role: "alert" });
  notice.textContent = text;
  main().querySelector("h1").after(notice);
  notice.scrollIntoView({ block: "center" });
}

/** The second half of a double tap must not land on whatever has taken the button's place. */
function settle() {
  const { classList } = main();
  classList.add("settling");
  setTimeout(() => classList.remove("settling"), SETTLE_MS);
}

function turned(place) {
  history.pushState({ ...history.state, thenReview: false, ...place, depth: history.state.depth + 1 }, "");
  keepDraft();
  settle();
}

function showForm(form, screen) {
  const [slot, findings] = [slotOf(form), form.querySelector(".findings")];
  const place = { screen: findings ? Number(form.dataset.lastScreen) : screen };
  const state = { slot, key: keyOf(slot), depth: history.state?.depth ?? 1, ...place };
  history[history.state ? "replaceState" : "pushState"](state, "", `#${secret}`);
  start(form.querySelector(".sheet"));
  showScreen = paginate(form, turned);
  showScreen(place);
  findings?.focus({ preventScroll: true });
}

/** Leaves a form's screens behind, so that Back does not walk through them again. */
function leaveForm() {
  const depth = history.state?.depth;
  history.replaceState(null, "", `#${secret}`);
  if (depth) history.go(-depth);
}

/** Returns whether the server's page is now shown. */
async function post(body) {
  const turn = ++latest;
  body.set("link", secret);
  for (const ticket of drafts.tickets()) body.append("begun", ticket);
  const fetched = await fetch(location.pathname, { method: "POST", body, credentials: "omit" })
    .then(async (answer) => ({ ok: answer.ok, text: await answer.text() }))
    .catch(() => ({ ok: false, text: "" }));
  if (turn !== latest) return false;
  const page = new DOMParser().parseFromString(fetched.text, "text/html");
  if (!fetched.ok || !page.querySelector("main[data-who]")) {
    say(page.getElementById("notice")?.textContent ?? main().dataset.offline);
    return false;
  }

  [document.documentElement.lang, document.title] = [page.documentElement.lang, page.title];
  main().replaceWith(page.querySelector("main"));
  shownAt = Date.now();
  scrollTo(0, 0);
  main().focus({ preventScroll: true });
  if (main().dataset.sent) for (const slot of [main().dataset.sent, body.get("slot")]) drafts.drop(keyOf(slot));
  if (openForm()) showForm(openForm(), Number(body.get("screen") ?? 1));
  else leaveForm();
  settle();
  return true;
}

/** The server fills in a draft, in the version in which it was begun. */
const open = ({ slot, key }) => post(drafts.read(key) ?? new URLSearchParams({ slot }));

function resume() {
  if (secret) history.state ? open(history.state) : post(new URLSearchParams());
}

/** Sends the answers, or has them shown again in another language or for another shift. */
async function postAnswers(form, { name, value }) {
  const [body, slot] = [typedIn(form), slotOf(form)];
  keepDraft();
  body.set(name, value);
  if (!(await post(body)) || !openForm()) return;
  if (slotOf(openForm()) !== slot) drafts.drop(keyOf(slot));
  keepDraft();
}

document.addEventListener("submit", (event) => {
  event.preventDefault();
  const { target: form, submitter } = event;
  secret = form.elements.link.value.split("#").pop().trim();
  if (form === openForm()) postAnswers(form, submitter);
  else if (submitter?.name === "slot") open({ slot: submitter.value, key: keyOf(submitter.value) });
  else post(new URLSearchParams(submitter?.name ? { [submitter.name]: submitter.value } : {}));
});
document.addEventListener("input", keepDraft);
// A list that was left open must not go on calling yesterday "Today".
document.addEventListener("visibilitychange", () => {
  if (!document.hidden && !openForm() && Date.now() > shownAt + LIST_LIFE_MS) resume();
});
addEventListener("popstate", ({ state }) => {
  if (location.hash.slice(1) !== secret) return location.reload(); // Someone else's link.
  if (Boolean(state) !== Boolean(openForm())) return resume();
  if (!state) return;
  const slot = slotOf(openForm()); // The entry may date from before they changed the day, which must stand.
  history.replaceState({ ...state, slot, key: keyOf(slot) }, "");
  showScreen(state);
  keepDraft();
});

history.scrollRestoration = "manual";
if (secret) document.getElementById("by-hand")?.remove();
resume();
