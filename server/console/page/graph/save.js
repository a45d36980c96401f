import { svg } from "../ui/dom.js";

/** What graph.css sets. The file has these as attributes, so that it needs no style sheet. */
const properties = ["fill", "stroke", "stroke-width", "stroke-dasharray", "font-weight", "text-decoration", "opacity"];
const margin = 20;

/**
 * Returns the whole picture as a file, in the colours that it has on the screen.
 * @param {import("./picture.js").Picture} picture
 */
export function asFile({ element, width, height }) {
  const copy = /** @type {SVGGElement} */ (element.cloneNode(true));
  const originals = element.querySelectorAll("*");
  copy.querySelectorAll("*").forEach((part, i) => {
    for (const name of part.getAttributeNames()) {
      if (/^(class|id|role|aria-)/.test(name)) part.removeAttribute(name);
    }
    if (part.tagName === "g") return;
    const style = getComputedStyle(originals[i]);
    for (const name of properties) {
      const value = style.getPropertyValue(name === "text-decoration" ? "text-decoration-line" : name);
      part.setAttribute(name, value === "rgba(0, 0, 0, 0)" ? "none" : value);
    }
  });
  const { fontFamily, fontSize, backgroundColor } = getComputedStyle(element.ownerSVGElement ?? element);
  const page = { x: -margin, y: -margin, width: width + 2 * margin, height: height + 2 * margin };
  const file = svg("svg", { width: page.width, height: page.height, viewBox: Object.values(page).join(" "), "font-family": fontFamily, "font-size": fontSize },
    svg("rect", { ...page, fill: backgroundColor }), copy);
  file.setAttributeNS("http://www.w3.org/XML/1998/namespace", "xml:space", "preserve");
  return new Blob([new XMLSerializer().serializeToString(file)], { type: "image/svg+xml" });
}
