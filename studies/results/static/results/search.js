// Suggests as one types in the search box. Without this, Enter leads to the page of results.

const PAUSE_MS = 120;
const form = document.querySelector(".finder");
const [box, key, popup, list, hint, spoken] = ["input", "kbd", ".suggestions", "[role=listbox]", "small", ".spoken"].map((part) => form.querySelector(part));
const isMac = /Mac|iP/.test(navigator.platform);
let timer, asking;

const chosen = () => list.querySelector("[aria-selected=true]");

function choose(option) {
  chosen()?.removeAttribute("aria-selected");
  option?.setAttribute("aria-selected", true);
  option?.scrollIntoView({ block: "nearest" });
  if (option) box.setAttribute("aria-activedescendant", option.id);
  else box.removeAttribute("aria-activedescendant");
}

function stopAsking() {
  clearTimeout(timer);
  asking?.abort();
  choose(null); // Enter must never follow a suggestion for what was typed before.
}

function close() {
  stopAsking();
  popup.hidden = true;
  box.ariaExpanded = false;
}

function show(options, words) {
  list.innerHTML = options;
  const count = list.children.length;
  list.hidden = !count;
  popup.hidden = false;
  box.ariaExpanded = count > 0;
  hint.textContent = count ? "" : words;
  spoken.textContent = count ? `${count} found` : words;
  if (count) {
    const all = Object.assign(document.createElement("a"), { id: "suggestion-all", role: "option", tabIndex: -1 });
    list.append(Object.assign(all, { href: address(), textContent: "See all results" }));
  }
  choose(list.firstElementChild);
}

const address = () => `${form.action}?${new URLSearchParams({ q: box.value })}`;

async function suggest() {
  const { signal } = (asking = new AbortController());
  try {
    const answer = await fetch(`${address()}&suggest`, { signal, redirect: "manual" }); // To the login, if the session has ended.
    if (!answer.ok) throw new Error(answer.statusText);
    show(await answer.text(), "Nothing was found.");
  } catch {
    if (!signal.aborted) show("", "Press Enter to search.");
  }
}

function ask() {
  stopAsking();
  if (box.value.trim()) timer = setTimeout(suggest, PAUSE_MS);
  else close();
}

box.addEventListener("input", ask);
box.addEventListener("keydown", (event) => {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  const options = [...list.children];
  if (event.isComposing) return;
  if (step && popup.hidden) ask();
  else if (step) choose(options.at(chosen() ? (options.indexOf(chosen()) + step) % options.length : Math.min(step, 0)));
  else if (event.key === "Enter" && chosen()) chosen().click();
  else if (event.key === "Escape" && !popup.hidden) close();
  else return;
  event.preventDefault();
});
box.addEventListener("blur", close);
popup.addEventListener("mousedown", (event) => event.preventDefault()); // The box keeps the focus until the click.

document.addEventListener("keydown", (event) => {
  if (event.key?.toLowerCase() !== "k" || !(isMac ? event.metaKey : event.ctrlKey) || event.altKey || event.shiftKey) return;
  event.preventDefault();
  document.querySelector(".open-menu").ariaExpanded = true;
  box.focus();
  box.select();
});

Object.assign(box, { role: "combobox", ariaAutoComplete: "list", ariaExpanded: false, ariaKeyShortcuts: isMac ? "Meta+K" : "Control+K" });
box.setAttribute("aria-controls", list.id);
Object.assign(key, { hidden: false, textContent: isMac ? "⌘ K" : "Ctrl K" });
