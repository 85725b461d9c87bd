// Shows a long form a screen at a time. The other screens stay in the form, so they are kept, branched and sent.

import { all, focusOn, isBlank } from "./sheet.js";

/** Returns `show`, which opens a screen. `turned` hears of each screen that the participant goes to. */
export function paginate(form, turned) {
  const last = Number(form.dataset.lastScreen);
  if (last === 1) return () => {};
  const [forward, back] = all(form, "[data-turn]");
  const progress = form.querySelector(".progress");
  const screenOf = (part) => Number(part.closest(".item").dataset.screen);
  const itemOf = (link) => document.getElementById(link.hash.slice(1));
  let here = { screen: 1 };

  /** Branching can leave a screen with nothing on it. */
  const inUse = () => [...new Set(all(form, ".item:not([hidden])").map(screenOf)), last];

  function count() {
    const screens = inUse();
    const [page, pages] = [screens.indexOf(here.screen) + 1, screens.length];
    progress.firstChild.textContent = progress.dataset.text.replace("{page}", page).replace("{pages}", pages);
    Object.assign(progress.lastChild, { max: pages, value: page });
    back.hidden = page === 1;
  }

  function review() {
    for (const link of all(form, ".review a")) {
      const item = itemOf(link);
      link.parentNode.hidden = item.hidden || isBlank(item) !== Boolean(link.closest(".skipped"));
    }
    for (const list of all(form, ".skipped, .answered")) list.hidden = !list.querySelector("li:not([hidden])");
    form.querySelector(".none-skipped").hidden = !form.querySelector(".skipped").hidden;
  }

  function show({ screen, thenReview = false }) {
    here = { screen: inUse().find((each) => each >= screen) ?? last, thenReview };
    for (const part of all(form.parentNode, "[data-screen]")) {
      part.classList.toggle("away", !part.dataset.screen.split(" ").includes(String(here.screen)));
    }
    form.dataset.showing = here.screen;
    forward.hidden = here.screen === last;
    count();
    review();
    scrollTo(0, 0);
    progress.focus({ preventScroll: true }); // A screen reader says which page this is, and reads on from there.
  }

  function go(place) {
    show(place);
    turned(here);
  }

  forward.addEventListener("click", () => {
    if (!all(form, ".item:not(.away) input").every((input) => input.reportValidity())) return;
    go({ screen: here.thenReview ? last : here.screen + 1 });
  });
  back.addEventListener("click", () => go({ screen: inUse().findLast((each) => each < here.screen) }));
  form.addEventListener("input", count);
  const openLink = (event) => {
    if (!event.target.matches("a[href^='#at-']")) return;
    event.preventDefault(); // The link's secret is after the #.
    go({ screen: screenOf(itemOf(event.target)), thenReview: true });
    focusOn(itemOf(event.target));
  };
  form.addEventListener("click", openLink, { capture: true });
  // The browser will not send half a time or date, and can only point at one that is shown.
  const openInvalid = ({ target }) => {
    if (here.screen === last) go({ screen: screenOf(target), thenReview: true });
  };
  form.addEventListener("invalid", openInvalid, { capture: true });

  progress.hidden = form.querySelector(".review").hidden = false;
  return show;
}
