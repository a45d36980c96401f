import { fill, html, svg } from "../ui/dom.js";
import { brief, count } from "../ui/format.js";

/** @typedef {{label: string, points: {x: number, y: number}[]}} Series */

const height = 190;
const margin = { left: 46, right: 14, top: 10, bottom: 24 };

/**
 * Returns round whole numbers from zero to at least a value.
 * @param {number} most
 * @param {number} wanted about how many
 */
function ticks(most, wanted) {
  const rough = Math.max(most / wanted, 1);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  return Array.from({ length: Math.max(Math.ceil(most / step), 1) + 1 }, (_, i) => i * step);
}

/** @param {number} most */
function powersOfTen(most) {
  const top = Math.max(Math.ceil(Math.log10(Math.max(most, 1))), 1);
  const step = Math.ceil(top / 5);
  return Array.from({ length: Math.ceil(top / step) + 1 }, (_, i) => 10 ** (i * step));
}

/** Lines over the iterations. The legend gives the last values, or those under the pointer. */
export class Chart {
  #plot = svg("svg", { class: "plot", height, role: "img" });
  #legend = html("div", { class: "legend" });
  #cursor = svg("line", { class: "cursor", y1: margin.top, y2: height - margin.bottom });
  #data = { series: /** @type {Series[]} */ ([]), last: 0, logarithmic: false };
  #stepped;
  element = html("div", { class: "chart" }, this.#legend, this.#plot);

  /**
   * @param {string} label
   * @param {boolean} stepped each value holds until the next
   */
  constructor(label, stepped) {
    this.#stepped = stepped;
    this.#plot.setAttribute("aria-label", label);
    new ResizeObserver(() => this.#draw()).observe(this.#plot);
    this.#plot.addEventListener("pointerleave", () => this.#read());
    this.#plot.addEventListener("pointermove", (event) => {
      const share = (event.clientX - this.#plot.getBoundingClientRect().left - margin.left) / this.#span;
      this.#read(Math.round(Math.min(Math.max(share, 0), 1) * this.#data.last));
    });
  }

  /**
   * @param {Series[]} series
   * @param {number} last iteration
   * @param {boolean} logarithmic
   */
  show(series, last, logarithmic) {
    this.#data = { series, last: Math.max(last, 1), logarithmic };
    this.#draw();
  }

  get #span() {
    return this.#plot.clientWidth - margin.left - margin.right;
  }

  /** @param {number} iteration */
  #x(iteration) {
    return margin.left + (iteration / this.#data.last) * this.#span;
  }

  /** @param {number} [iteration] */
  #read(iteration) {
    const at = iteration ?? this.#data.last;
    this.#cursor.setAttribute("transform", `translate(${this.#x(at) || 0})`);
    this.#cursor.setAttribute("visibility", iteration === undefined ? "hidden" : "visible");
    fill(this.#legend, ...this.#data.series.map(({ label, points }, i) => {
      const point = points.findLast(({ x }) => x <= at);
      return point && label && html("span", {}, html("i", { class: `swatch series-${i % 6}` }), `${label} `, html("b", {}, count(point.y)));
    }), iteration !== undefined && html("span", { class: "hint" }, `after iteration ${count(at)}`));
  }

  #draw() {
    const { series, last, logarithmic } = this.#data;
    if (this.#span <= 0) return;
    const most = Math.max(1, ...series.flatMap(({ points }) => points.map(({ y }) => y)));
    const levels = logarithmic ? powersOfTen(most) : ticks(most, 4);
    const scale = (/** @type {number} */ value) => (logarithmic ? Math.log10(Math.max(value, 1)) : value);
    const bottom = height - margin.bottom;
    const y = (/** @type {number} */ value) => bottom - (scale(value) / scale(levels[levels.length - 1])) * (bottom - margin.top);

    const grid = levels.flatMap((level) => [
      svg("line", { class: "grid", x1: margin.left, x2: this.#x(last), y1: y(level), y2: y(level) }),
      svg("text", { x: margin.left - 8, y: y(level) + 4, "text-anchor": "end" }, brief(level)),
    ]);
    const numbers = ticks(last, this.#span / 70).filter((n) => n <= last)
      .map((n) => svg("text", { x: this.#x(n), y: height - 6, "text-anchor": "middle" }, brief(n)));
    const lines = series.map(({ points }, i) => {
      const moves = points.map((p, n) => (n === 0 ? `M${this.#x(p.x)} ${y(p.y)}` : this.#stepped ? `H${this.#x(p.x)}V${y(p.y)}` : `L${this.#x(p.x)} ${y(p.y)}`));
      return points.length > 0 && svg("g", { class: `series-${i % 6}` },
        svg("path", { d: moves.join("") + (this.#stepped ? `H${this.#x(last)}` : "") }),
        ...(points.length <= 40 ? points : points.slice(-1)).map((p) => svg("circle", { cx: this.#x(p.x), cy: y(p.y), r: 3 })));
    });
    fill(this.#plot, ...grid, ...numbers, this.#cursor, ...lines);
    this.#read();
  }
}
