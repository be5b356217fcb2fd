// Building the page. Text only ever goes in as text: nothing here or elsewhere parses HTML.

export const SVG = "http://www.w3.org/2000/svg";

export const byId = (id) => document.getElementById(id);

/** An element. An attribute that is false or null is left out, as is such a child. */
export const html = (tag, attributes, ...children) => build(document.createElement(tag), attributes, children);
export const svg = (tag, attributes, ...children) => build(document.createElementNS(SVG, tag), attributes, children);

function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value !== false && value != null) element.setAttribute(name, value);
  }
  element.append(...children.flat().filter(Boolean));
  return element;
}

export const icon = (name) =>
  svg("svg", { class: "icon", "aria-hidden": "true" }, svg("use", { href: `/icons.svg#${name}` }));

/** Shows the elements whose value here is truthy, and hides the others. */
export function reveal(shown) {
  for (const [id, value] of Object.entries(shown)) byId(id).hidden = !value;
}

/** Text that has not changed is left alone, so that a screen reader does not say it again. */
export function write(texts) {
  for (const [id, text] of Object.entries(texts)) if (byId(id).textContent !== text) byId(id).textContent = text;
}

/** Replaces a list's content, and gives the focus back to the element that has the same `data-key`. */
export function refill(list, children) {
  const key = list.contains(document.activeElement) && document.activeElement.dataset.key;
  list.replaceChildren(...children);
  if (key) list.querySelector(`[data-key="${CSS.escape(key)}"]`)?.focus({ preventScroll: true });
}

/** `groups` maps a heading ("" for none) to [value, label] pairs. The choice is kept if it is still offered. */
export function offer(select, groups, chosen = select.value) {
  const parts = Object.entries(groups).flatMap(([label, pairs]) => {
    const options = pairs.map(([value, text]) => new Option(text, value));
    return label && options.length ? html("optgroup", { label }, options) : options;
  });
  select.replaceChildren(...parts);
  select.value = chosen;
  if (select.selectedIndex < 0) select.selectedIndex = 0;
}
