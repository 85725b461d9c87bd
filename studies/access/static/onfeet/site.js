// The Content-Security-Policy allows no inline handlers.

document.addEventListener("click", ({ target }) => {
  if (target.closest("[data-print]")) window.print();
});
