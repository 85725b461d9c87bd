// Entry from paper: a choice's number answers and moves on, Enter moves on, and Backspace clears.

const form = document.querySelector("form.entry");
const STOPS = "input:not([type=hidden], [type=range]), select, textarea, button.primary";
let digits = "";

function moveOn(from) {
  const stops = [...form.querySelectorAll(STOPS)].filter((each) => each.offsetParent);
  const next = stops.slice(stops.indexOf(from) + 1).find((each) => each.name !== from.name);
  const target = next?.closest(".choices")?.querySelector("[type=radio]:checked") ?? next;
  target?.focus({ preventScroll: true });
  target?.scrollIntoView({ block: "center" });
}

function typeNumber(event, group) {
  const boxes = [...group.querySelectorAll("[data-number]")];
  const finished = ["Enter", "Tab", " "].includes(event.key);
  if (!finished) digits += event.key;
  const exact = boxes.find((box) => box.dataset.number === digits);
  const mayGrow = !finished && boxes.some((box) => box !== exact && box.dataset.number.startsWith(digits));
  group.dataset.said = mayGrow ? `${digits}… then Enter` : exact ? "" : `There is no choice ${digits}.`;
  if (event.key !== "Tab") event.preventDefault();
  if (exact && (exact.type === "radio" || !mayGrow)) exact.click();
  if (mayGrow) return;
  digits = "";
  if (exact?.type === "radio" && event.key !== "Tab") moveOn(exact);
}

form.addEventListener("focusout", ({ target }) => {
  digits = "";
  delete target.closest(".choices")?.dataset.said;
});

form.addEventListener("keydown", (event) => {
  const { key, target } = event;
  if (key === "Enter" && (event.ctrlKey || event.metaKey)) return form.querySelector("button.primary").click();
  if (event.ctrlKey || event.metaKey || event.altKey || !target.matches("input, select")) return;
  const group = target.closest(".choices");
  if (group && (/^[\d-]$/.test(key) || (digits && ["Enter", "Tab", " "].includes(key)))) typeNumber(event, group);
  else if (group && ["Backspace", "Delete"].includes(key)) {
    digits = group.dataset.said = "";
    for (const box of group.querySelectorAll(":checked")) box.checked = false;
    target.dispatchEvent(new Event("input", { bubbles: true }));
  } else if (key === "Enter") {
    event.preventDefault();
    moveOn(target);
  }
});

// Another version is another wording, which the server shows with all that was typed. Nothing is saved.
form.elements.version?.addEventListener("change", () => form.submit());
if (!form.querySelector("[autofocus]")) form.elements.date.focus();
