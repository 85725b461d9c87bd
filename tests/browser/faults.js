// What is wrong with a page, each as "kind: element". axe-core is loaded before this.
window.faults = (() => {
  const WCAG_22_AA = ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa"];
  const BY_LAYOUT = ["target-size", "scrollable-region-focusable"]; // The rules that a window's width can change.
  const root = () => document.documentElement;
  const all = (selector) => [...document.querySelectorAll(selector)];
  const named = (kind) => (element) => `${kind}: ${element.outerHTML.slice(0, 120)}`;
  const drawn = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)));

  async function openEverything() {
    for (const tab of all("[role=tab]")) tab.click(); // A page may fill a tab only when it is chosen.
    for (const panel of all("[data-tab]")) panel.classList.add("open");
    for (const fold of all("details")) Object.assign(fold, { name: "", open: true });
    dispatchEvent(new Event("resize"));
    await drawn();
  }

  async function againstAxe(runOnly) {
    const { violations } = await axe.run({ runOnly, preload: false, resultTypes: ["violations"], selectors: false });
    return violations.map(({ id, nodes }) => `axe ${id}: ${nodes[0].html.slice(0, 160)} (${nodes.length} in all)`);
  }

  function sideways() {
    if (root().scrollWidth <= root().clientWidth) return [];
    const isScrolled = (element) => element && (getComputedStyle(element).overflowX !== "visible" || isScrolled(element.parentElement));
    const culprit = all("body *").find((each) => each.getBoundingClientRect().right > root().clientWidth + 1 && !isScrolled(each.parentElement));
    return [named("scrolls sideways")(culprit ?? document.body)];
  }

  function inlineScript() {
    const runs = (each) => each.matches("script:not([src], [type='application/json']), [href^='javascript:']");
    const handles = (each) => each.getAttributeNames().some((name) => /^(hx-)?on/.test(name));
    return all("*").filter((each) => runs(each) || handles(each)).map(named("has inline script"));
  }

  function byKeyboard() {
    const ring = (element) => {
      const style = getComputedStyle(element);
      return style.outlineStyle !== "none" && parseFloat(style.outlineWidth) > 0;
    };
    return all("a[href], button, input, select, textarea, summary").flatMap((control) => {
      if (control.matches(":disabled") || !control.checkVisibility({ visibilityProperty: true })) return [];
      const labels = [...(control.labels ?? [])];
      const own = control.matches("input, select, textarea") ? control.type === "submit" && control.value : control.textContent;
      const namers = [...labels, ...(control.ariaLabelledByElements ?? [])];
      const names = [own || "", control.ariaLabel ?? "", ...namers.map((namer) => namer.textContent)];
      const kinds = names.join("").trim() ? [] : ["has no label"];

      control.focus({ focusVisible: true, preventScroll: true });
      if (control.tabIndex !== 0 || document.activeElement !== control) kinds.push("is out of the keyboard's reach");
      else if (![control, ...labels].some(ring)) kinds.push("shows no focus");
      return kinds.map((kind) => named(kind)(control));
    });
  }

  function menuCutOff() {
    const isInView = (element) => {
      const { left, top, width, height, bottom } = element.getBoundingClientRect();
      return bottom <= innerHeight && element.contains(document.elementFromPoint(left + width / 2, top + height / 2));
    };
    const logOut = all("#menu button").some((each) => each.textContent === "Log out");
    const missing = document.querySelector(".signed-in") && !logOut ? ["has no Log out: #menu"] : [];
    return [...missing, ...all("#menu :is(a, button, input:not([type=hidden]))").filter((each) => !isInView(each)).map(named("is cut from the menu"))];
  }

  return {
    async onPhone() {
      await openEverything();
      return [...sideways(), ...(await againstAxe(WCAG_22_AA))];
    },
    async onLaptop() {
      for (const menu of all("details.more")) menu.open = false; // Here it would lie over the page.
      await drawn();
      return [...menuCutOff(), ...sideways(), ...inlineScript(), ...(await againstAxe(BY_LAYOUT)), ...byKeyboard()];
    },
  };
})();
