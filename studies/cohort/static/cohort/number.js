// Say, as a logger number is typed, when it was last out at the site.

const field = document.querySelector("[data-last-out]");
if (field) {
  const lastOut = JSON.parse(field.dataset.lastOut);
  const note = Object.assign(document.createElement("p"), { id: "number-note", className: "help" });
  note.setAttribute("role", "status");
  field.after(note);
  const say = () => {
    const when = lastOut[Number(field.value)];
    if (field.value === "") note.textContent = "";
    else if (when) note.textContent = `This number ${when}. You can use it, but OnFeet may ask whose a card is.`;
    else note.textContent = "This number is free: no hand-out at this site has it.";
    note.className = when && field.value !== "" ? "notice warning" : "help";
  };
  field.addEventListener("input", say);
  say();
}
