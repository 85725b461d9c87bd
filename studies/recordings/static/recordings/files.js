// Finding the files in what was dropped, and telling them apart.

import { read } from "./tus.js";

/** Every file in a drop, as { file, path }, however deep its folders go. */
export async function dropped(transfer) {
  // The browser empties `transfer` at the first await, so take everything out before that.
  const items = [...transfer.items].filter((item) => item.kind === "file");
  const found = items.map((item) => {
    const entry = item.webkitGetAsEntry();
    return entry ? walk(entry) : picked([item.getAsFile()]);
  });
  return (await Promise.all(found)).flat();
}

export function picked(files) {
  return [...files].map((file) => ({ file, path: file.webkitRelativePath || file.name }));
}

/** What an operating system leaves on a card. There can be hundreds, and some cannot be opened. */
export function isLitter(path) {
  return /(^|\/)(\.[^/]*|System Volume Information|\$RECYCLE\.BIN|__MACOSX)(\/|$)/i.test(path);
}

async function walk(entry) {
  const path = entry.fullPath.slice(1);
  if (isLitter(path)) return [{ path }];
  if (entry.isFile) return [{ file: await new Promise((...settle) => entry.file(...settle)), path }];
  const reader = entry.createReader();
  const found = [];
  // Each call gives only the next hundred entries.
  for (let batch; (batch = await new Promise((...settle) => reader.readEntries(...settle))).length; ) {
    for (const child of batch) found.push(...(await walk(child)));
  }
  return found;
}

/**
 * A 64-bit checksum of every byte. Name, size and date cannot tell two cards' files apart, and joining
 * the start of one to the end of another would make a wrong day. It needs no HTTPS and little memory.
 */
export async function checksum(file) {
  let [a, b] = [1, 2];
  for (let offset = 0; offset < file.size; ) {
    const chunk = new Uint8Array(await read(file, offset));
    const words = new Int32Array(Math.ceil(chunk.length / 4));
    new Uint8Array(words.buffer).set(chunk);
    for (let index = 0; index < words.length; index++) {
      a = Math.imul(a ^ words[index], 0x9e3779b1);
      a ^= a >>> 15;
      b = Math.imul(b + a, 0x85ebca6b);
      b ^= b >>> 13;
    }
    offset += chunk.length;
  }
  return `${a >>> 0}.${b >>> 0}`;
}

/** The file's SHA-256, or null: browsers hash only over HTTPS or on localhost, and only what fits in memory. */
export async function sha256(file) {
  try {
    const digest = await crypto.subtle.digest("SHA-256", await file.arrayBuffer());
    return [...new Uint8Array(digest)].map((byte) => byte.toString(16).padStart(2, "0")).join("");
  } catch {
    return null;
  }
}
