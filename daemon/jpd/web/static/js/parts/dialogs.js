// Questions. A dialog stays open, with the daemon's words in it, until its action has worked.

import { daemon } from "../daemon.js";
import { byId, write } from "../dom.js";
import { attempt, notify } from "./notices.js";

/** `action` is given the form's values, trimmed. */
export function ask(id, values, action) {
  const dialog = byId(id);
  const [form, fault] = [dialog.querySelector("form"), dialog.querySelector(".fault")];
  for (const input of form.querySelectorAll("input, select")) input.value = values[input.name] ?? "";
  fault.hidden = true;
  form.querySelector(".cancel").onclick = () => dialog.close();
  form.onsubmit = (event) => {
    event.preventDefault();
    const given = Object.fromEntries([...new FormData(form)].map(([name, text]) => [name, text.trim()]));
    const work = () => action(given).then(() => dialog.close());
    attempt(form.querySelector(".primary, .danger"), work, (text) =>
      Object.assign(fault, { textContent: text, hidden: false }),
    );
  };
  dialog.showModal();
}

export function askToDelete(what, action, advice = "This cannot be undone.") {
  write({ "delete-heading": `Delete ${what}?`, "delete-advice": advice });
  ask("delete-dialog", {}, action);
}

/** Asks for a name, and sends it with a command that stores a style. */
export function askToSaveStyle(command, args, onSaved = () => {}) {
  const [input, add] = [byId("name-dialog").querySelector("input"), byId("name-add")];
  const adding = () => !add.parentElement.hidden && add.checked;
  add.checked = false;
  input.oninput = add.oninput = () => {
    const taken = daemon.status.styles.includes(input.value.trim());
    add.parentElement.hidden = !taken || command !== "style/capture";
    write({
      "name-advice": adding()
        ? "A style gets surer with each take."
        : taken
          ? "This replaces the style of that name."
          : "You can then choose it for any score under Play.",
    });
  };
  ask("name-dialog", {}, async ({ style }) => {
    const { name } = await daemon.request(command, { ...args, name: style, ...(adding() && { add: true }) });
    const link = { text: "What jpd heard", href: `#styles/${encodeURIComponent(name)}` };
    notify(`Saved the style “${name}”.`, { link });
    onSaved(name);
  });
  input.oninput();
}
