// What a form does as it is filled in. Without this it still works, and the server checks it all anyway.

import { holds } from "./branching.js";

export const all = (within, selector) => [...within.querySelectorAll(selector)];
const number = (text) => Number(text.replace(",", ".").replace("%", ""));

/** An item's answer, as near as can be to how the server stores it. */
function valueOf(item) {
  const { kind } = item.dataset;
  const chosen = all(item, ".answer :checked").map((input) => input.value);
  const texts = all(item, ".answer :is(input[name]:not([type=radio], [type=checkbox]), textarea)").map((input) => input.value.trim());
  if (kind === "checkbox") return chosen;
  if (!texts.length) return chosen[0] ?? "";
  if (!texts.some(Boolean)) return "";
  if (kind === "duration") return number(texts[0]) * 60 + number(texts[1]);
  if (kind === "measure") return number(texts[0]) * item.querySelector(".units :checked")?.dataset.factor;
  if (kind === "datetime") return texts[0].replace("T", " ");
  if (kind === "time") return texts[0].replace(/^(\d\d?)[:h.]?(\d\d)$/, (_, h, m) => `${h.padStart(2, "0")}:${m}`);
  return ["integer", "number", "slider"].includes(kind) ? number(texts[0]) : texts[0];
}

export const isBlank = (item) => String(valueOf(item)) === "";

/** A hidden item is disabled, so it is not sent and counts as blank. That may hide others in turn. */
function branch(sheet) {
  const items = all(sheet, ".item");
  for (let round = 0, changed = true; changed && round < items.length; round++) {
    const values = new Map(items.filter((item) => !item.hidden).map((item) => [item.dataset.name, valueOf(item)]));
    changed = false;
    for (const item of items.filter((each) => each.dataset.shownIf)) {
      const applies = holds(JSON.parse(item.dataset.shownIf), values);
      if (applies) item.classList.remove("kept");
      const hidden = !applies && !item.classList.contains("kept");
      changed ||= hidden !== item.hidden;
      item.hidden = item.disabled = hidden;
    }
  }
}

function addUp(sheet) {
  const line = sheet.querySelector(".total");
  if (!line) return;
  const total = Math.round(10 * all(sheet, "[data-share]").reduce((sum, item) => sum + (valueOf(item) || 0), 0)) / 10;
  const gap = Math.round(10 * Math.abs(100 - total)) / 10;
  const text = line.dataset[gap ? (total < 100 ? "under" : "over") : "right"];
  const written = (amount) => amount.toLocaleString(document.documentElement.lang || undefined);
  line.textContent = text.replace("{total}", written(total)).replace("{gap}", written(gap));
  line.classList.toggle("ok", !gap);
  line.hidden = false;
}

export function refresh(sheet) {
  branch(sheet);
  addUp(sheet);
  for (const range of all(sheet, "[type=range]")) {
    const value = valueOf(range.closest(".item"));
    range.hidden = sheet.matches(".staff");
    range.classList.toggle("untouched", value === "");
    range.ariaValueText = value === "" ? range.dataset.unanswered : null;
    if (value !== "") range.value = value;
  }
  for (const region of all(sheet, ".feet [data-code]")) region.classList.toggle("ticked", Boolean(boxOf(region)?.checked));
}

const boxOf = (region) => region.closest(".item").querySelector(`input[value="${region.dataset.code}"]`);

export function focusOn(item) {
  const checked = item.querySelector(".answer > .choices [type=radio]:checked");
  (checked ?? item.querySelector(".answer :is(input[name], select, textarea)")).focus();
  item.scrollIntoView({ block: "center" });
}

export function start(sheet) {
  // An answer or a message from the server is never hidden unseen, or a correction would drop it.
  for (const item of all(sheet, "[data-shown-if]")) {
    item.classList.toggle("kept", !isBlank(item) || item.matches(".wrong"));
  }
  sheet.classList.add("live");
  sheet.addEventListener("input", ({ target }) => {
    if (target.type === "range") target.closest(".item").querySelector("input[name]").value = target.value;
    if (target.closest(".clear")) {
      target.checked = false;
      target.closest(".choices").querySelector("input").focus();
    }
    refresh(sheet);
  });
  sheet.addEventListener("pointerup", ({ target }) => {
    // A tap on the spot where the hidden thumb rests moves nothing, but is an answer too.
    if (target.matches(".untouched")) target.dispatchEvent(new Event("input", { bubbles: true }));
  });
  sheet.addEventListener("click", (event) => {
    const { target } = event;
    if (target.dataset.code) boxOf(target)?.click();
    if (target.matches(".findings a")) {
      event.preventDefault(); // On a phone, the link's secret is after the #.
      focusOn(document.getElementById(target.hash.slice(1)));
    }
  });
  refresh(sheet);
}

all(document, ".sheet:not(.print)").forEach(start);
