document.getElementById("copy").addEventListener("click", async ({ target }) => {
  const field = document.getElementById("secret");
  field.select();
  // Without HTTPS there is no clipboard, but the text is now selected.
  const copied = await navigator.clipboard?.writeText(field.value).then(() => true, () => false);
  target.textContent = copied ? "Copied" : "Now press Ctrl-C";
});
