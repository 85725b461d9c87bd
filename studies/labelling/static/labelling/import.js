// The file is copied into memory once, so the import is of the bytes that were previewed even if the
// file is saved again meanwhile, and the server need keep nothing.

const [form, picker, progress, preview] = ["import", "file", "progress", "preview"].map((id) => document.getElementById(id));
let copy = null;
let latest = 0;

async function send(button) {
  const turn = ++latest;
  const body = new FormData(form, button);
  body.set("file", copy, "table");
  progress.textContent = button?.name ? "Importing…" : "Reading…";
  preview.ariaBusy = "true";
  try {
    const answer = await fetch(location.href, { method: "POST", body });
    if (answer.status === 204) return location.assign(answer.headers.get("Location"));
    if (!answer.ok || answer.redirected) throw new Error();
    const html = await answer.text();
    if (turn !== latest) return;
    preview.innerHTML = html;
    progress.textContent = "";
    preview.focus();
  } catch {
    progress.textContent = "That did not go through. Reload the page and try again: an import never adds a row twice.";
  }
  preview.ariaBusy = "false";
}

// So that choosing the same file again, once corrected, counts as a change.
picker.addEventListener("click", () => (picker.value = ""));

picker.addEventListener("change", async () => {
  const [file] = picker.files;
  if (!file) return;
  preview.replaceChildren();
  // One byte over the limit is enough for the server to refuse it.
  copy = new Blob([await file.slice(0, Number(form.dataset.maxBytes) + 1).arrayBuffer()]);
  send();
});

preview.addEventListener("input", ({ target }) => {
  if (target.type === "date") target.closest("fieldset").querySelector('[type="radio"][value=""]').checked = true;
});

form.addEventListener("submit", (event) => {
  event.preventDefault();
  if (preview.ariaBusy === "true") return;
  const confirmation = form.elements.confirmed;
  if (confirmation && event.submitter.name) {
    confirmation.required = true;
    const confirmed = confirmation.reportValidity();
    confirmation.required = false;
    if (!confirmed) return;
  }
  send(event.submitter);
});
