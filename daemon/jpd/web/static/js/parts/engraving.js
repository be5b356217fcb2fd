// The engraver's SVG as elements. Scores come from anywhere, so nothing but shapes and text is let through.

import { SVG } from "../dom.js";

const SHAPES = new Set("svg defs symbol g use path rect circle ellipse line polygon polyline text tspan".split(" "));

export function parsePage(text) {
  // Styles go before parsing, which would report each as a breach of the page's policy.
  const bare = text.replace(/<style\b[^>]*>[^]*?<\/style>/g, "").replace(/(<[^<>]*?) style="[^"]*"/g, "$1");
  const page = new DOMParser().parseFromString(bare, "image/svg+xml").documentElement;
  if (page.localName !== "svg") throw new Error("the drawing is damaged");
  for (const element of [page, ...page.querySelectorAll("*")]) {
    if (element.namespaceURI !== SVG || !SHAPES.has(element.localName)) element.remove();
    for (const name of element.getAttributeNames()) {
      const leadsAway = name.endsWith("href") && !element.getAttribute(name).startsWith("#");
      if (leadsAway || /^on|^style$/i.test(name)) element.removeAttribute(name);
    }
  }
  const [, , width, height] = page.getAttribute("viewBox").split(" ");
  const adopted = document.adoptNode(page);
  adopted.style.aspectRatio = `${width} / ${height}`; // a page keeps its height while the browser skips drawing it
  adopted.setAttribute("aria-hidden", "true");
  return adopted;
}

/** The box around a bar's staff lines, in the units of its page. */
export function staffBox(bar) {
  const lines = [...bar.querySelectorAll(":scope > .staff > path")].map((line) => line.getBBox());
  if (!lines.length) return bar.getBBox();
  const [first, last] = [lines[0], lines.at(-1)];
  return { x: first.x, y: first.y, width: first.width, height: last.y - first.y };
}
