// The Content-Security-Policy allows no inline handlers.

document.addEventListener("click", ({ target }) => {
  if (target.closest("[data-print]")) window.print();
  const opener = target.closest(".open-menu");
  opener?.setAttribute("aria-expanded", opener.getAttribute("aria-expanded") === "false");
});

// A double click would act twice, and the browser shows only the second answer, which holds no secret.
const RESEND_AFTER_MS = 10_000; // The first may have been stopped, or lost.
let sentAt = -Infinity;

document.addEventListener("submit", (event) => {
  if (!event.target.matches("[data-once]")) return;
  if (event.timeStamp - sentAt < RESEND_AFTER_MS) event.preventDefault();
  else sentAt = event.timeStamp;
});
window.addEventListener("pageshow", ({ persisted }) => {
  if (persisted) sentAt = -Infinity;
});

// A menu of further actions closes like any other menu.
for (const type of ["click", "focusin", "keydown"]) {
  document.addEventListener(type, ({ target, key }) => {
    const menu = document.querySelector("details.more[open]");
    if (!menu || (key !== "Escape" && menu.contains(target))) return;
    if (type === "focusin" && target.contains(menu)) return; // Safari focuses the page when a link is pressed.
    menu.open = false;
    if (key === "Escape") menu.querySelector("summary").focus();
  });
}

// A table that scrolls by itself must take the focus, or the keyboard could not scroll it.
const scrollers = new ResizeObserver((changes) => {
  for (const { target } of changes) {
    if (target.scrollWidth > target.clientWidth && getComputedStyle(target).overflowX === "auto") target.tabIndex = 0;
    else target.removeAttribute("tabindex");
  }
});
const watchScrollers = () => document.querySelectorAll(".results, :has(> table):not([tabindex])").forEach((each) => scrollers.observe(each));
watchScrollers();
document.addEventListener("htmx:afterSettle", watchScrollers);
