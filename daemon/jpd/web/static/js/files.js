// Files from and to the user's device.

import { daemon } from "./daemon.js";
import { html } from "./dom.js";

const MOST_MEGABYTES = 23; // in base64, the most that fits a request
const RECORDING = /^(R...[^]{4}WAVE|FORM[^]{4}AIF|fLaC|OggS|caff|ID3|\x1aE\xdf\xa3|[^]{4}ftyp|\xff[\xe0-\xfb])/;

/** Sends a command with a file as its `data`. An error names the file. */
export async function upload(command, file, args = {}) {
  if (!file.size) throw new Error(`${file.name}: the file is empty`);
  if (file.size > MOST_MEGABYTES * 2 ** 20)
    throw new Error(`${file.name}: larger than the limit of ${MOST_MEGABYTES} MB`);
  const url = await new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result);
    reader.onerror = () => reject(new Error(`${file.name}: cannot be read; is it a folder, or has it moved?`));
    reader.readAsDataURL(file);
  });
  const title = file.name.replace(/(.)\.\w+$/, "$1");
  try {
    return await daemon.request(command, { ...args, data: url.slice(url.lastIndexOf(",") + 1), title });
  } catch (error) {
    const alias = [`${title}: `, "the data given: "].find((name) => error.message.startsWith(name));
    throw alias ? new Error(`${file.name}: ${error.message.slice(alias.length)}`) : error;
  }
}

/** "midi", "recording" or null, by its first bytes where they tell. The daemon has the last word. */
export async function playingIn(file) {
  const bytes = await file
    .slice(0, 12)
    .arrayBuffer()
    .catch(() => []);
  const start = String.fromCharCode(...new Uint8Array(bytes));
  if (RECORDING.test(start)) return "recording";
  if (/^(MThd|RIFF)/.test(start) || /\.(midi?|rmi)$/i.test(file.name)) return "midi";
  return /^(audio|video)\//.test(file.type) ? "recording" : null;
}

/** It goes as it is, since a video may be far larger than a request. */
export function uploadRecording(file) {
  const title = file.name.replace(/(.)\.\w+$/, "$1");
  return daemon.post(`/recording?${new URLSearchParams({ title })}`, file, "application/octet-stream");
}

/** Opens the file dialog. It offers every file: tablets grey out endings that they do not know, such as .musicxml. */
export function chooseFiles(receive, { multiple = false } = {}) {
  const input = html("input", { type: "file", hidden: "", multiple });
  input.oncancel = () => input.remove();
  input.onchange = () => {
    receive([...input.files]);
    input.remove();
  };
  document.body.append(input);
  input.click();
}

export function download(name, content, type) {
  const href = URL.createObjectURL(new Blob([content], { type }));
  save(href, name);
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

export function downloadMidi(title, base64) {
  download(
    `${title}.mid`,
    Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0)),
    "audio/midi",
  );
}

/** Sends a command that writes a file into exports/, and saves that under a better name. */
export async function downloadExport(title, command, args) {
  const { file } = await daemon.request(command, args);
  save(`/${file}`, title + file.slice(file.lastIndexOf(".")));
}

function save(href, name) {
  html("a", { href, download: name.replace(/[\\/:*?"<>|]/g, "-") }).click();
}
