// Telling the user how something went.

import { byId, html, icon, reveal } from "../dom.js";
import { capital } from "../words.js";

const MOST_SHOWN = 3;

/** Each returns a function that withdraws the notice. */
export const notify = (text, { lasting = false, link } = {}) => show(text, null, lasting ? 3600 : link ? 12 : 5, link);
export const complain = (text) => show(text, "alert", 20);

function show(text, role, seconds, link) {
  const notices = byId("notices");
  const dismiss = html(
    "button",
    { class: "round", "aria-label": "Dismiss", click: () => notice.remove() },
    icon("close"),
  );
  const more = link && html("a", { href: link.href, click: () => notice.remove() }, link.text);
  const notice = html("div", { class: "notice", role }, html("p", {}, text), more, dismiss);
  for (const other of [...notices.children]) if (other.firstChild.textContent === text) other.remove();
  notices.append(notice);
  if (notices.children.length > MOST_SHOWN) notices.firstChild.remove();
  setTimeout(() => notice.remove(), seconds * 1000);
  return () => notice.remove();
}

/** Fills the list of a score's warnings, which is hidden when there are none. */
export function showWarnings(id, warnings) {
  byId(id).replaceChildren(...warnings.map((text) => html("li", {}, capital(text))));
  reveal({ [id]: warnings.length });
}

/** Runs a button's work once at a time, and tells of its failure. It is not disabled, which would drop the focus. */
export async function attempt(button, work, onFailure = complain) {
  if (button.hasAttribute("aria-busy")) return;
  button.setAttribute("aria-busy", "true");
  try {
    await work();
  } catch (error) {
    onFailure(error.message);
  } finally {
    button.removeAttribute("aria-busy");
  }
}

export function onPress(id, work) {
  byId(id).addEventListener("click", () => attempt(byId(id), work));
}
