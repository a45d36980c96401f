// Draws a neighbourhood as SVG: a box for each class, a row for each node, and a line for each argument.

import { svg } from "../ui/dom.js";
import { clip, count, visible } from "../ui/format.js";
import { headHeight, layOut, loopWidth, rowHeight } from "./layout.js";

/** @import { EClass, ENode, Neighbourhood } from "./model.js" */
/** @import { Frame, Point } from "./layout.js" */
/** @typedef {{text: string, style: string}} Span */
/**
 * Something that can be selected: a class's head, a node, or the row that asks for more nodes.
 * @typedef {object} Spot
 * @property {"class" | "node" | "more"} kind
 * @property {EClass} eClass
 * @property {ENode} [node]
 * @property {SVGElement} element
 * @property {Point & {width: number, height: number}} area
 */
/** @typedef {{element: SVGElement, node: ENode, target: EClass}} Line */
/** @typedef {{element: SVGGElement, width: number, height: number, spots: Spot[], lines: Line[]}} Picture */

const padding = 9;
/** The room that a row keeps for the mark of a new node, and a folded class for its plus. */
const markWidth = 14;
const mostCharacters = 52;
const ruler = document.createElement("canvas").getContext("2d");

/** @param {Span[]} spans */
function widthOf(spans) {
  return Math.ceil(ruler?.measureText(spans.map(({ text }) => text).join("")).width ?? 0) + 2 * padding;
}

/**
 * Cuts a label that is too long.
 * @param {Span[]} spans
 */
function fitted(spans) {
  let room = mostCharacters;
  return spans.flatMap(({ text, style }) => {
    const shown = room > 0 ? [{ text: text.length < room ? visible(text) : `${visible(clip(text, room)).replace(/…$/, "")}…`, style }] : [];
    room -= text.length;
    return shown;
  });
}

/**
 * @param {Neighbourhood} graph
 * @param {ENode} node
 */
function nodeLabel(graph, node) {
  return fitted(node.pieces.map((piece, i) => {
    if (typeof piece === "string") return { text: piece, style: i === 0 ? "operator" : "literal" };
    const child = graph.at(piece.handle);
    return graph.isInlined(child) ? { text: `(${child.nodes[0].pieces.join("")})`, style: "literal" } : { text: `#${child.number}`, style: "reference" };
  }));
}

/** @param {EClass} eClass */
function headLabel({ number, globals, sort, expanded, part, handle }) {
  const names = globals.length > 0 ? `${globals.slice(0, 2).map((name) => clip(name, 20)).join(" ")}${globals.length > 2 ? " …" : ""} ` : "";
  return fitted([
    { text: `#${number} `, style: "reference" }, { text: names, style: "global" },
    { text: expanded ? clip(sort, 20) : part.describe(handle, names ? 14 : 22), style: "sort" },
  ]);
}

/**
 * Joins level stretches by curves. A line that stays in its column is a loop on the box's left.
 * @param {Point[]} points
 */
function pathOf(points) {
  const [start, end] = [points[0], points[points.length - 1]];
  if (points.length === 2) {
    const bulge = start.x - Math.min(18 + (start.y - end.y) / 6, 1.25 * loopWidth);
    return `M${start.x} ${start.y}C${bulge} ${start.y} ${bulge} ${end.y} ${end.x - 6} ${end.y}`;
  }
  const tip = end.x + (end.x > start.x ? -6 : 6);
  return points.map(({ x, y }, i) => {
    if (i === 0) return `M${x} ${y}`;
    // The last stretch has no length where the line meets its box at the column's edge.
    if (i === points.length - 1) return `H${tip}`;
    if (i % 2 === 1) return `H${x}`;
    const stop = i === points.length - 2 && x === end.x ? tip : x;
    const middle = (points[i - 1].x + stop) / 2;
    return `C${middle} ${points[i - 1].y} ${middle} ${y} ${stop} ${y}`;
  }).join("");
}

/** @param {Point[]} points */
function drawLine(points) {
  const end = points[points.length - 1];
  return svg("g", { class: end.x > points[0].x ? "line" : "line back" },
    svg("path", { class: "shaft", d: pathOf(points) }),
    svg("path", { class: "tip", d: `M${end.x} ${end.y}l${end.x >= points[0].x ? -7 : 7} -3.5v7z` }));
}

/**
 * What a box holds, before it has a place.
 * @param {Neighbourhood} graph
 * @param {EClass} eClass
 */
function contentOf(graph, eClass) {
  /** @type {{kind: "node" | "more", node?: ENode, label: Span[], pinned: boolean}[]} */
  const rows = (eClass.expanded ? eClass.nodes : []).map((node) => ({ kind: "node", node, label: nodeLabel(graph, node), pinned: false }));
  const hidden = eClass.total - eClass.nodes.length;
  if (eClass.expanded && hidden > 0) rows.push({ kind: "more", label: [{ text: `${count(hidden)} more…`, style: "sort" }], pinned: true });
  const head = headLabel(eClass);
  const width = Math.max(widthOf(head) + (eClass.expanded ? 0 : markWidth), ...rows.map(({ label, node }) => widthOf(label) + (node?.row.recent ? markWidth : 0)));
  return { eClass, head, rows, width };
}

/**
 * @param {ReturnType<typeof contentOf>} content
 * @param {Frame} frame
 * @param {Spot[]} spots gets the box's, from the top down
 */
function drawBox({ eClass, head, rows }, { x, y, width, height, rowTops }, spots) {
  /** @type {(kind: Spot["kind"], node: ENode | undefined, label: Span[], top: number) => SVGElement} */
  const drawSpot = (kind, node, label, top) => {
    const { best, recent, subsumed } = node?.row ?? {};
    const styles = Object.entries({ best, recent, subsumed }).filter(([, holds]) => holds).map(([name]) => name);
    const words = label.map(({ text }) => text).join("");
    const element = svg("g", { class: ["spot", kind, ...styles].join(" "), id: `spot-${spots.length}`, role: "option", "aria-label": words },
      svg("rect", { x: x + 3, y: y + top + (kind === "class" ? 3 : 1), width: width - 6, height: kind === "class" ? headHeight - 6 : rowHeight - 2, rx: 4 }),
      svg("text", { x: x + padding, y: y + top + 16 }, ...label.map(({ text, style }) => svg("tspan", { class: style }, text))),
      recent && svg("circle", { class: "novelty", cx: x + width - 12, cy: y + top + rowHeight / 2, r: 3.5 }),
      !eClass.expanded && svg("path", { class: "plus", d: `M${x + width - 17} ${y + headHeight / 2}h8m-4 -4v8` }));
    spots.push({ kind, eClass, node, element, area: { x, y: y + top, width, height: rowHeight } });
    return element;
  };
  const ordered = rows.map((row, i) => ({ ...row, top: rowTops[i] })).sort((a, b) => a.top - b.top);
  return svg("g", { class: eClass.expanded ? "box" : "box folded", role: "group" },
    svg("rect", { class: "frame", x, y, width, height, rx: 7 }),
    drawSpot("class", undefined, head, 0),
    ...ordered.map(({ kind, node, label, top }) => drawSpot(kind, node, label, top)));
}

/**
 * @param {Neighbourhood} graph
 * @param {string} font that of the labels, as CSS writes it
 * @returns {Picture}
 */
export function drawPicture(graph, font) {
  if (ruler) ruler.font = font;
  const classes = graph.drawn();
  const places = new Map(classes.map((eClass, i) => [eClass, i]));
  const contents = classes.map((eClass) => contentOf(graph, eClass));
  const links = contents.flatMap(({ rows }, from) => rows.flatMap(({ node }, row) =>
    node ? graph.targetsOf(node).map((target) => ({ from, row, to: places.get(target) ?? 0, strong: node.row.best, node, target })) : []));
  const { frames, routes, width, height } = layOut(contents, links);

  /** @type {Spot[]} */
  const spots = [];
  const lines = links.map(({ node, target }, i) => ({ element: drawLine(routes[i]), node, target }));
  const [under, over] = [svg("g", { "aria-hidden": "true" }), svg("g")];
  for (const line of lines) under.append(line.element);
  contents.forEach((content, i) => over.append(drawBox(content, frames[i], spots)));
  return { element: svg("g", {}, under, over), width, height, spots, lines };
}

/**
 * Marks a term's nodes and lines, and the selection with the lines that lead to it.
 * @param {Picture} picture
 * @param {Set<ENode>} term
 * @param {Spot | undefined} selected
 */
export function highlight({ spots, lines }, term, selected) {
  for (const spot of spots) {
    spot.element.classList.toggle("lit", spot.node !== undefined && term.has(spot.node));
    spot.element.setAttribute("aria-selected", String(spot === selected));
  }
  for (const { element, node, target } of lines) {
    const [lit, near] = [term.has(node), selected?.kind === "class" && selected.eClass === target];
    element.classList.toggle("lit", lit);
    element.classList.toggle("near", near && !lit);
    if (lit || near) element.parentNode?.append(element);
  }
}
