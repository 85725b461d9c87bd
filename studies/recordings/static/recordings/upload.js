// The upload page: say where a drop goes, and then show what came of it.

import { remark, showResults, takeDrops } from "./sender.js";

const form = document.getElementById("upload");
const { site, participant, date, purpose } = form.elements;
const everyone = [...participant.options];
const uploadIds = [];

function destinationOf(files) {
  if (!site.value) {
    site.focus();
    return remark("Nothing was sent. Choose the site where this was recorded, then drop the files again.", "warning");
  }
  if (!date.validity.valid) return remark("The date is not complete. Finish or clear it, then drop the files again.", "error");
  // Each loose file is sent by itself, so the server could not tell that one date cannot fit them all.
  const days = new Set(files.map(({ file }) => /^(\d\d)\d{4}[LR]/i.exec(file.name)?.[1]).filter(Boolean));
  if (date.value && days.size > 1) {
    return remark("These files are from several days, so one date cannot fit. Clear the date, or choose one day's files.", "error");
  }
  const destination = { site: site.value, participant: participant.value, date: date.value, purpose: purpose.value };
  participant.value = date.value = purpose.value = ""; // The next card is probably someone else's.
  return destination;
}

function onSent({ ids }) {
  uploadIds.push(...ids);
  if (ids.length) showResults(`${form.dataset.results}?${new URLSearchParams(uploadIds.map((id) => ["id", id]))}`);
}

function offerParticipants() {
  participant.replaceChildren(...everyone.filter((option) => [undefined, site.value].includes(option.dataset.site)));
  participant.value = "";
}

offerParticipants();
site.addEventListener("change", offerParticipants);
takeDrops({ destinationOf, onSent });
