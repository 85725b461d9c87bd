// Keeps a list's tick boxes, its "Select all" boxes and its count in step.

{
  const form = document.getElementById("batch");
  const rows = [...document.querySelectorAll("[name=row][form=batch]")];
  const [onPage, matching, count] = ["#tick-page", "[name=all]", "#ticked"].map((each) => form.querySelector(each));

  const show = () => {
    const ticked = rows.filter((row) => row.checked).length;
    onPage.checked = ticked === rows.length;
    onPage.indeterminate = ticked > 0 && !onPage.checked;
    if (matching && !onPage.checked) matching.checked = false;
    count.textContent = `${matching?.checked ? form.dataset.total : ticked} selected`;
    for (const button of form.querySelectorAll("button")) button.disabled = !ticked;
  };

  document.addEventListener("change", ({ target }) => {
    if (target === onPage || target === matching) for (const row of rows) row.checked = target.checked;
    show();
  });
  window.addEventListener("pageshow", show); // Going back restores the ticks.
  show();
}
