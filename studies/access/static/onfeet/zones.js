// Search a list of time zones by city or country. Only the user chooses: a search never does.
{
  const select = document.querySelector("[data-zones] select");
  const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
  const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().replace(/[^\w+-]+/g, " ");
  const zones = [...select.options].filter(({ value }) => value).map((option) => ({
    option,
    words: ` ${plain(`${option.text.replace("no summer time", "")} ${option.dataset.also ?? ""}`)}`,
  }));
  const MOST = 8;

  const search = make("input", { type: "search", placeholder: "Search by city or country", ariaLabel: "Search by city or country", autocomplete: "off" });
  const found = make("div", { className: "buttons" });
  const count = make("p", { className: "help", role: "status" });
  const note = make("p", { role: "status" });
  select.before(search, found, count);
  select.after(note);

  function explain() {
    note.textContent = select.selectedOptions[0]?.dataset.note ?? "";
    note.className = note.textContent ? "notice warning" : "";
  }

  function suggest() {
    const wanted = plain(search.value).split(" ").filter(Boolean);
    const matches = wanted.length ? zones.filter(({ words }) => wanted.every((word) => words.includes(` ${word}`))) : [];
    found.replaceChildren(...matches.slice(0, MOST).map(({ option }) => make("button", { type: "button", textContent: option.text, value: option.value })));
    if (!wanted.length) count.textContent = "";
    else if (!matches.length) count.textContent = "Nothing found. Try the country, or a large city that keeps the same time.";
    else count.textContent = matches.length > MOST ? `These are ${MOST} of ${matches.length}. Add a city or a region.` : "Choose one.";
  }

  search.addEventListener("input", suggest);
  search.addEventListener("keydown", (event) => {
    if (event.key !== "Enter") return;
    event.preventDefault(); // It would send the form with the zone that was there before.
    found.firstChild?.focus();
  });
  found.addEventListener("click", ({ target }) => {
    if (!target.value) return;
    select.value = target.value;
    search.value = "";
    suggest();
    explain();
    select.focus();
  });
  select.addEventListener("change", explain);
  explain();
}
