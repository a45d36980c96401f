// Builds elements. Strings become text nodes or attributes, and never markup.

/** @typedef {Node | string | false | null | undefined} Child */
/** @typedef {Record<string, string | number | boolean | undefined>} Attributes */

/**
 * @param {Element} element
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== false && value !== undefined) element.setAttribute(name, value === true ? "" : String(value));
  }
  fill(element, ...children);
}

/**
 * Replaces an element's children.
 * @param {Element} element
 * @param {Child[]} children
 */
export function fill(element, ...children) {
  element.replaceChildren(...children.filter((child) => typeof child === "string" || child instanceof Node));
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export function html(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  build(element, attributes, children);
  return element;
}

/**
 * @template {keyof SVGElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export function svg(tag, attributes = {}, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  build(element, attributes, children);
  return element;
}

/**
 * @param {Child} label
 * @param {() => unknown} act
 * @param {Attributes} attributes
 */
export function button(label, act, attributes = {}) {
  const element = html("button", { type: "button", ...attributes }, label);
  element.addEventListener("click", () => act());
  return element;
}

/**
 * A form that acts on Enter, and never navigates.
 * @param {() => unknown} act
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export function form(act, attributes, ...children) {
  const element = html("form", attributes, ...children);
  element.addEventListener("submit", (event) => {
    event.preventDefault();
    act();
  });
  return element;
}

/**
 * A field for a line of egglog.
 * @param {string} label
 * @param {string} placeholder
 */
export function codeField(label, placeholder) {
  return html("input", { class: "code", "aria-label": label, placeholder, spellcheck: "false", autocomplete: "off", autocapitalize: "off" });
}

/**
 * What a view shows in place of its content.
 * @param {string} title
 * @param {Child[]} advice
 */
export function emptyState(title, ...advice) {
  return html("div", { class: "empty" }, html("h2", {}, title), html("p", {}, ...advice));
}

/**
 * @param {Child[]} headings
 * @param {Child[][]} rows
 * @param {(column: number) => boolean} isNumeric
 */
export function table(headings, rows, isNumeric = () => false) {
  /** @param {number} column */
  const style = (column) => isNumeric(column) && "number";
  return html("table", {},
    html("thead", {}, html("tr", {}, ...headings.map((heading, i) => html("th", { scope: "col", class: style(i) }, heading)))),
    html("tbody", {}, ...rows.map((row) => html("tr", {}, ...row.map((cell, i) => html("td", { class: style(i) }, cell))))));
}

/**
 * Shows code. If that has been cut short with "…", a button puts the whole text in its place.
 * @param {() => string} whole
 * @param {Attributes} attributes
 * @param {Child[]} brief
 */
export function abridged(whole, attributes, ...brief) {
  const element = html("code", attributes, ...brief);
  const reveal = () => {
    fill(element, html("span", { class: "whole", tabindex: -1 }, whole()));
    element.querySelector("span")?.focus();
    element.scrollIntoView({ block: "nearest", inline: "start" });
  };
  // A link that is cut short leads to its whole term anyway.
  const cut = brief.some((child) => (child instanceof Node ? !(child instanceof HTMLButtonElement) && child.textContent : child || "")?.toString().includes("…"));
  if (cut) element.append(button("all", reveal, { class: "link reveal", "aria-label": "Show the whole value" }));
  return element;
}

/**
 * Moves the focus, unless the user has gone on to write in the editor while an answer was on its way.
 * @param {HTMLElement | SVGElement} element
 */
export function offerFocus(element) {
  if (!(document.activeElement instanceof HTMLTextAreaElement)) element.focus();
}

/**
 * Hands a file to the user.
 * @param {string} name
 * @param {Blob} content
 */
export function download(name, content) {
  const href = URL.createObjectURL(content);
  html("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
