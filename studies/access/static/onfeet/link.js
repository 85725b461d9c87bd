// A link's secret follows the #. It goes to the server in a form, and leaves the address bar.

function openLink() {
  if (!location.hash || location.hash === "#content") return;
  const field = document.getElementById("id_link");
  field.value = location.hash;
  history.replaceState(null, "", location.pathname);
  field.form.submit();
}

addEventListener("hashchange", openLink);
openLink();
