// What is wrong with the page, each as "kind: element".
() => {
  const found = [];
  const note = (kind, element) => found.push(`${kind}: ${element.outerHTML.slice(0, 120)}`);
  const root = document.documentElement;
  if (root.scrollWidth > root.clientWidth) found.push(`scrolls sideways: ${root.scrollWidth} px`);

  for (const element of document.querySelectorAll("*")) {
    const runs = element.matches("script:not([src], [type='application/json']), [href^='javascript:']");
    if (runs || element.getAttributeNames().some((name) => /^(hx-)?on/.test(name))) note("has inline script", element);
  }

  for (const details of document.querySelectorAll("details")) details.open = true;
  const ring = (element) => {
    const style = getComputedStyle(element);
    return style.outlineStyle !== "none" && parseFloat(style.outlineWidth) > 0;
  };
  for (const control of document.querySelectorAll("a[href], button, input, select, textarea, summary")) {
    if (control.disabled || !control.checkVisibility({ visibilityProperty: true })) continue;
    const labels = [...(control.labels ?? [])];
    const own = control.matches("input, select, textarea") ? control.type === "submit" && control.value : control.textContent;
    const namers = [...labels, ...(control.ariaLabelledByElements ?? [])];
    const names = [own || "", control.ariaLabel ?? "", ...namers.map((namer) => namer.textContent)];
    if (!names.join("").trim()) note("has no label", control);

    control.focus({ focusVisible: true });
    if (control.tabIndex !== 0 || document.activeElement !== control) note("is out of the keyboard's reach", control);
    else if (![control, ...labels].some(ring)) note("shows no focus", control);
  }
  return found;
}
