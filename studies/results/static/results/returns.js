// A kit's page under Returns: send its cards, tick the faults that they show, and hold Done until they are sent.

import { isSending, showResults, takeDrops } from "../recordings/sender.js";

const { site, assignment } = document.getElementById("upload").dataset;
const finish = document.getElementById("finish");
const held = document.getElementById("held");
const boxes = [...document.querySelectorAll("[name=faulty]")];
const hasFault = (box) => Boolean(document.querySelector(`[data-fault="${box.value}"]`));
// The server has set the boxes of faults that were known already, and a box that a person sets is theirs.
const automatic = new Set(boxes.filter((box) => !box.checked && !hasFault(box)));
let isDonePressed = false;

takeDrops({
  destinationOf: () => ({ site, assignment }),
  onSent({ refused }) {
    if (isDonePressed && refused) {
      isDonePressed = false;
      held.textContent = "Nothing was saved yet, because a file could not be sent. Drop it again, or go on without it.";
    }
    if (isDonePressed && !isSending()) finish.requestSubmit();
    else showResults(location.pathname);
  },
});

finish?.addEventListener("submit", (event) => {
  if (!isSending()) return;
  event.preventDefault();
  event.stopPropagation(); // Or the real submission would be taken for a double click.
  isDonePressed = true;
  Object.assign(held, { hidden: false, textContent: "The cards are still being sent. Leave them in: this will finish by itself." });
});

for (const box of boxes) box.addEventListener("change", () => automatic.delete(box));
document.addEventListener("htmx:afterSettle", () => automatic.forEach((box) => (box.checked = hasFault(box))));
