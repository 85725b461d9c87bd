// What every page that takes cards does: take a drop, and send what is new one file at a time.
// The page includes "recordings/drop.html" and "recordings/sending.html".

import { checksum, dropped, isLitter, picked, sha256 } from "./files.js";
import { Refusal, send } from "./tus.js";

const form = document.getElementById("upload");
const settings = form.querySelector(".drop").dataset;
const headers = { "X-CSRFToken": form.elements.csrfmiddlewaretoken.value };
let queue = Promise.resolve();
let dropsUnderWay = 0;

export const isSending = () => dropsUnderWay > 0;

/**
 * `destinationOf(files)` gives what is sent with each file of a drop, or nothing to refuse the drop.
 * `onSent({ ids, refused })` gets the ids of the drop's uploads, and how many files could not be sent.
 */
export function takeDrops({ destinationOf, onSent }) {
  function take(found) {
    const files = found.filter(({ path }) => !isLitter(path)).sort((a, b) => a.path.localeCompare(b.path));
    if (!files.length) return remark("There were no files in that, hidden system files aside.", "warning");
    const destination = destinationOf(files);
    if (!destination) return;
    const litter = found.length - files.length;
    remark(litter ? `Hidden system files were left out (${litter}).` : "");
    const rows = files.map(addRow);
    dropsUnderWay++;
    queue = queue.then(() => sendAll(files, rows, destination)).finally(() => dropsUnderWay--).then(onSent);
  }

  for (const picker of form.querySelectorAll("[type=file]")) {
    picker.addEventListener("change", () => {
      take(picked(picker.files));
      picker.value = "";
    });
  }
  form.addEventListener("submit", (event) => event.preventDefault());

  // The whole page takes a drop: a near miss must not make the browser open the file.
  addEventListener("dragover", (event) => {
    event.preventDefault();
    form.classList.add("dragging");
  });
  addEventListener("dragleave", () => form.classList.remove("dragging"));
  addEventListener("drop", (event) => {
    event.preventDefault();
    form.classList.remove("dragging");
    dropped(event.dataTransfer).then(take, () => remark("That could not be read. Put the card back in, and try again.", "error"));
  });
  addEventListener("beforeunload", (event) => dropsUnderWay && event.preventDefault());
}

async function sendAll(files, rows, destination) {
  const ids = [];
  let [known, refused] = [0, 0];
  for (const [index, file] of files.entries()) {
    try {
      const id = await sendOne(file, rows[index], destination);
      id ? ids.push(id) : known++;
    } catch (error) {
      refused++;
      rows[index].refuse(error instanceof Refusal ? error.message : `It could not be sent (${error.message}). Drop it here again.`);
    }
  }
  if (known === files.length) remark("Nothing here is new: this site has all of these files. Look under Days or in the Inbox.");
  return { ids, refused };
}

/** Returns the upload's id, or nothing when the site already holds the file. */
async function sendOne({ file, path }, row, destination) {
  const isZip = /\.zip$/i.test(path);
  const limit = Number(isZip ? settings.maxZipBytes : settings.maxFileBytes);
  if (file.size > limit) {
    throw new Refusal(`Not sent: it is ${size(file.size)}, and the limit is ${size(limit)}. Send one card or one day at a time.`);
  }
  row.say("Checking");
  // Only the server can say that a file which it has keeps its purpose.
  const maySkip = !isZip && !destination.purpose;
  if (maySkip && (await isKnown(file, destination))) return row.finish("Already here, so not sent again");

  const metadata = { filename: path, ...destination };
  const url = await send(file, {
    endpoint: settings.tus,
    metadata,
    headers,
    key: JSON.stringify(["upload", settings.user, metadata, file.size, await checksum(file)]),
    onProgress: (bytes) => row.say(`${size(bytes)} of ${size(file.size)}`, bytes / file.size),
    onWaiting: (why) => row.say(`${why}. It will carry on by itself.`),
  });
  row.finish(`Sent, ${size(file.size)}`);
  return url.match(/(\d+)\/?$/)[1];
}

/** Only a saving: when in doubt the file is sent, and the server finds any duplicate. */
async function isKnown(file, { site, assignment }) {
  const hash = await sha256(file);
  if (!hash) return false;
  try {
    const answer = await fetch(settings.known, {
      method: "POST",
      headers: { ...headers, "Content-Type": "application/json" },
      body: JSON.stringify({ sha256: [hash], site, settled: Boolean(assignment) }),
      signal: AbortSignal.timeout(15_000),
    });
    return (await answer.json()).known.includes(hash);
  } catch {
    return false;
  }
}

/** Fill the element `#results` from the same element of the page at `url`. */
export function showResults(url) {
  // Polling, rather than asking once, outlasts a connection that drops just now.
  const results = Object.assign(document.createElement("div"), { id: "results" });
  const polling = {
    get: url,
    trigger: "load, every 2s",
    select: "#results",
    "select-oob": "#to-add-data,#tab-inbox",
    swap: "outerHTML",
  };
  for (const [name, value] of Object.entries(polling)) results.setAttribute(`hx-${name}`, value);
  document.getElementById("results").replaceWith(results);
  htmx.process(results);
}

function addRow({ path }) {
  const item = document.getElementById("file").content.firstElementChild.cloneNode(true);
  const [name, bar, state] = item.children;
  name.textContent = bar.ariaLabel = path;
  const section = document.getElementById("sending");
  section.hidden = false;
  section.querySelector("ul").append(item);
  return {
    say(text, share = bar.value) {
      state.textContent = text;
      bar.value = share;
    },
    finish(text) {
      state.textContent = text;
      bar.remove();
    },
    refuse(text) {
      this.finish(text);
      state.className = "state refused";
    },
  };
}

export function remark(text, kind = "") {
  Object.assign(document.getElementById("remark"), { textContent: text, hidden: !text, className: `notice ${kind}` });
}

function size(bytes) {
  const [unit, name] = bytes >= 1e9 ? [1e9, "GB"] : bytes >= 1e6 ? [1e6, "MB"] : [1e3, "kB"];
  return `${Number((bytes / unit).toFixed(1))} ${name}`;
}
