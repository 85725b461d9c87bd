// Shows the sections of a long page one at a time. Without a script, and on paper, they follow each other.
//
//   <div data-tabs><section id="days" data-tab="Days">…</section>…</div>
//
// The tab that opens is the one with a form's error, or else with the address's #anchor, or else the first.

for (const group of document.querySelectorAll("[data-tabs]")) {
  const panels = [...group.querySelectorAll(":scope > [data-tab]")];
  const list = Object.assign(document.createElement("div"), { className: "tabs screen-only", role: "tablist" });
  const tabs = panels.map((panel) => {
    const tab = Object.assign(document.createElement("button"), { type: "button", role: "tab" });
    Object.assign(tab, { id: `${panel.id}-tab`, textContent: panel.dataset.tab });
    tab.setAttribute("aria-controls", panel.id);
    panel.setAttribute("role", "tabpanel");
    panel.setAttribute("aria-labelledby", tab.id);
    tab.addEventListener("click", () => {
      history.replaceState(null, "", `#${panel.id}`);
      open(panel);
    });
    return tab;
  });

  const open = (chosen) => {
    panels.forEach((panel, at) => {
      panel.classList.toggle("open", panel === chosen);
      tabs[at].setAttribute("aria-selected", panel === chosen);
    });
    window.dispatchEvent(new Event("resize")); // A chart that was hidden has no width yet.
  };
  const holding = (element) => panels.find((panel) => panel.contains(element));
  const anchor = () => document.getElementById(location.hash.slice(1));

  list.addEventListener("keydown", ({ key, target }) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[key];
    if (!step) return;
    const next = tabs.at((tabs.indexOf(target) + step) % tabs.length);
    next.focus();
    next.click();
  });
  window.addEventListener("hashchange", () => {
    if (!holding(anchor())) return;
    open(holding(anchor()));
    anchor().scrollIntoView();
  });

  list.append(...tabs);
  group.prepend(list);
  open(holding(group.querySelector(".errorlist, .errornote")) ?? holding(anchor()) ?? panels[0]);
  if (holding(anchor()) && !panels.includes(anchor())) anchor().scrollIntoView();
}
