// Files dropped anywhere on the page. Play and Practice take a score; other MIDI, and any recording, becomes a take.

import { reveal, write } from "../dom.js";
import { chooseFiles, playingIn, upload, uploadRecording } from "../files.js";
import { router } from "../router.js";
import { complain, notify } from "./notices.js";

/** `pickers` maps the name of a view to its score picker. */
export function startDropping(pickers) {
  const receive = async (files) => {
    if (router.view in pickers && (await playingIn(files[0])) !== "recording") {
      pickers[router.view].choose(files[0]);
      return notify(
        `The score is now “${files[0].name}”${files.length > 1 ? "; drop in the others one at a time" : ""}.`,
      );
    }
    for (const file of files) {
      if (files.length > 1 || (await playingIn(file))) await makeTake(file);
      else {
        router.go("play");
        receive(files);
      }
    }
  };
  const hasFiles = (event) => event.dataTransfer.types.includes("Files");
  let depth = 0; // each element under the pointer is entered before the last one is left
  const hover = (change) => {
    depth = Math.max(depth + change, 0);
    write({ drop: router.view in pickers ? "Drop a score" : "Drop a MIDI file or a recording to make a take of it" });
    reveal({ drop: depth });
  };
  addEventListener("dragenter", (event) => hasFiles(event) && hover(1));
  addEventListener("dragleave", (event) => hasFiles(event) && hover(-1));
  addEventListener("dragover", (event) => hasFiles(event) && event.preventDefault());
  addEventListener("drop", (event) => {
    hover(-depth);
    if (!event.dataTransfer.files.length) return;
    event.preventDefault();
    receive([...event.dataTransfer.files]);
  });
  for (const button of document.querySelectorAll(".import")) {
    button.onclick = () => chooseFiles(receive, { multiple: true });
  }
}

export async function makeTake(file) {
  const withdraw = notify(`Writing down “${file.name}”…`, { lasting: true });
  try {
    const { take } = await ((await playingIn(file)) === "recording" ? uploadRecording(file) : upload("take/import", file));
    router.go("takes", take);
  } catch (error) {
    (error.message.endsWith(": cancelled") ? notify : complain)(error.message);
  } finally {
    withdraw();
  }
}
