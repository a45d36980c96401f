import { fill, svg } from "../ui/dom.js";
import { Camera } from "./camera.js";
import { Neighbourhood } from "./model.js";
import { drawPicture, highlight } from "./picture.js";

/** @import { EClass, ENode } from "./model.js" */
/** @import { Picture, Spot } from "./picture.js" */

/** The picture on the screen, with its selection, which the pointer and the keys move. */
export class Canvas {
  #scene = svg("g");
  element = svg("svg", { class: "egraph", tabindex: 0, role: "listbox", "aria-label": "E-graph. The arrow keys move, and Enter unfolds a class." }, this.#scene);
  camera = new Camera(this.element, this.#scene);
  #graph = new Neighbourhood();
  /** @type {Picture} */
  picture = { element: svg("g"), width: 0, height: 0, spots: [], lines: [] };
  /** @type {Spot | undefined} */
  selected;
  #on;

  /** @param {{select: (spot: Spot | undefined) => void, expand: (eClass: EClass) => void, fold: (eClass: EClass) => void}} on */
  constructor(on) {
    this.#on = on;
    this.element.addEventListener("click", ({ target }) => {
      if (this.camera.dragged) return;
      const spot = this.picture.spots.find(({ element }) => target instanceof Node && element.contains(target));
      if (spot && (spot.kind === "more" || !spot.eClass.expanded)) on.expand(spot.eClass);
      else this.select(spot);
    });
    this.element.addEventListener("keydown", (event) => {
      if (!(event.ctrlKey || event.metaKey || event.altKey) && this.#press(event.key, event.shiftKey)) event.preventDefault();
    });
  }

  /** @param {Neighbourhood} graph */
  #pictureOf(graph) {
    const { fontSize, fontFamily } = getComputedStyle(this.element);
    return drawPicture(graph, `${fontSize} ${fontFamily}`);
  }

  /** @param {Neighbourhood} graph */
  fits(graph) {
    return this.element.clientWidth === 0 || this.camera.fitsLegibly(this.#pictureOf(graph));
  }

  /**
   * Draws a neighbourhood. With an anchor, that class stays about where it is and its children come into view.
   * @param {Neighbourhood} graph
   * @param {EClass} [anchor]
   */
  draw(graph, anchor) {
    const before = anchor && this.spotOf(anchor);
    const { eClass, node } = this.selected ?? {};
    this.#graph = graph;
    this.picture = this.#pictureOf(graph);
    fill(this.#scene, this.picture.element);
    this.select(eClass && (this.spotOf(eClass, node) ?? this.spotOf(eClass)), false);
    const after = anchor && this.spotOf(anchor);
    if (!before || !after) return this.camera.fit(this.picture, this.picture.spots[0]?.area);
    this.camera.hold(before.area, after.area, this.picture);
    after.element.parentElement?.classList.add("anchor");
    const nearby = this.picture.lines.filter((line) => anchor.nodes.includes(line.node)).flatMap(({ target }) => this.spotOf(target) ?? []);
    for (const { area } of [...nearby.filter((spot) => spot.area.x > after.area.x).reverse(), after]) this.camera.reveal(area);
  }

  /**
   * @param {EClass} eClass
   * @param {ENode} [node]
   */
  spotOf(eClass, node) {
    return this.picture.spots.find((spot) => spot.eClass === eClass && spot.node === node);
  }

  /**
   * @param {Spot | undefined} spot
   * @param {boolean} reveal
   */
  select(spot, reveal = true) {
    this.selected = spot;
    highlight(this.picture, this.#graph.cheapestNodes(spot ? [spot.eClass] : this.#graph.roots, spot?.node), spot);
    this.element.setAttribute("aria-activedescendant", spot?.element.id ?? "");
    this.#on.select(spot);
    if (spot && reveal) this.camera.reveal(spot.area);
  }

  /**
   * Returns false for a key that means nothing here.
   * @param {string} key
   * @param {boolean} shift
   */
  #press(key, shift) {
    const direction = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[key];
    const { selected, camera } = this;
    if (direction && shift) camera.pan(-80 * direction[0], -80 * direction[1]);
    else if (direction) this.select(selected ? (this.#neighbour(selected, direction[0], direction[1]) ?? selected) : this.picture.spots[0]);
    else if (key === "+" || key === "=" || key === "-") camera.zoom(key === "-" ? 0.8 : 1.25);
    else if (key === "0") camera.fit(this.picture);
    else if (key === "Escape") this.select(undefined);
    else if (key !== "Enter" || !selected) return false;
    else if (selected.kind === "more" || !selected.eClass.expanded) this.#on.expand(selected.eClass);
    else if (selected.kind === "class") this.#on.fold(selected.eClass);
    return true;
  }

  /**
   * Up and down go through a column. Right follows a node's first line, and left a line that leads to the class.
   * @param {Spot} from
   * @param {number} dx
   * @param {number} dy
   */
  #neighbour(from, dx, dy) {
    const { spots, lines } = this.picture;
    const followed = dx > 0 && lines.find(({ node, target }) => node === (from.node ?? from.eClass.nodes.at(0)) && target !== from.eClass);
    if (followed) return this.spotOf(followed.target);
    const users = new Set(lines.filter(({ target }) => target === from.eClass).map(({ node }) => node));
    const ahead = spots.filter(({ area }) => (dx === 0 ? area.x === from.area.x && (area.y - from.area.y) * dy > 0 : (area.x - from.area.x) * dx > 0));
    const linked = dx < 0 ? ahead.filter(({ node }) => node && users.has(node)) : [];
    /** @param {Spot} spot */
    const distance = ({ area }) => 10 * Math.abs(area.x - from.area.x) + Math.abs(area.y - from.area.y);
    return (linked.length > 0 ? linked : ahead).sort((a, b) => distance(a) - distance(b)).at(0);
  }
}
