/** @typedef {{x: number, y: number, width: number, height: number}} Area */

const margin = 24;
/** Below this scale the labels cannot be read. */
const legible = 0.8;

/** Pans and zooms a group within an SVG element, by dragging, by the wheel and by two fingers. */
export class Camera {
  #frame;
  #scene;
  #x = 0;
  #y = 0;
  #scale = 1;
  /** @type {Map<number, {x: number, y: number}>} */
  #pointers = new Map();
  #travel = 0;

  /**
   * @param {SVGSVGElement} frame
   * @param {SVGGElement} scene
   */
  constructor(frame, scene) {
    this.#frame = frame;
    this.#scene = scene;
    frame.addEventListener("pointerdown", (event) => {
      if (event.button !== 0) return;
      if (event.isPrimary) this.#pointers.clear();
      this.#pointers.set(event.pointerId, { x: event.clientX, y: event.clientY });
      this.#travel = 0;
    });
    frame.addEventListener("pointermove", (event) => this.#drag(event));
    for (const name of /** @type {const} */ (["pointerup", "pointercancel"])) addEventListener(name, (event) => this.#pointers.delete(event.pointerId));
    frame.addEventListener("wheel", (event) => {
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 20);
      // A pinch on a touchpad comes as small turns of the wheel with the control key.
      this.zoom(Math.exp(-Math.min(Math.max(pixels * (event.ctrlKey ? 0.01 : 0.002), -0.3), 0.3)), event);
    }, { passive: false });
  }

  /** Whether the pointer was dragged since it last went down, which makes its release no click. */
  get dragged() {
    return this.#travel > 4;
  }

  /** @param {PointerEvent} event */
  #drag({ pointerId, clientX, clientY }) {
    const last = this.#pointers.get(pointerId);
    if (!last) return;
    const [dx, dy] = [clientX - last.x, clientY - last.y];
    const other = [...this.#pointers.values()].find((point) => point !== last);
    this.#pointers.set(pointerId, { x: clientX, y: clientY });
    this.#travel += Math.hypot(dx, dy);
    if (this.dragged) this.#frame.setPointerCapture(pointerId);
    if (!other) return this.pan(dx, dy);
    this.zoom(Math.hypot(clientX - other.x, clientY - other.y) / (Math.hypot(last.x - other.x, last.y - other.y) || 1), { clientX: other.x, clientY: other.y });
  }

  /**
   * @param {number} dx
   * @param {number} dy
   */
  pan(dx, dy) {
    this.#x += dx;
    this.#y += dy;
    this.#scene.setAttribute("transform", `translate(${this.#x} ${this.#y}) scale(${this.#scale})`);
  }

  /**
   * @param {number} factor
   * @param {{clientX: number, clientY: number}} [around] the point that stays, by default the middle
   */
  zoom(factor, around) {
    const { left, top, width, height } = this.#frame.getBoundingClientRect();
    const [x, y] = around ? [around.clientX - left, around.clientY - top] : [width / 2, height / 2];
    const change = Math.min(Math.max(this.#scale * factor, 0.03), 3) / this.#scale;
    this.#scale *= change;
    this.pan((x - this.#x) * (1 - change), (y - this.#y) * (1 - change));
  }

  /** @param {{width: number, height: number}} picture */
  #scaleFor(picture) {
    const { width, height } = this.#frame.getBoundingClientRect();
    return Math.min((width - 2 * margin) / picture.width, (height - 2 * margin) / picture.height, 1.25);
  }

  /** @param {{width: number, height: number}} picture */
  fitsLegibly(picture) {
    return this.#scaleFor(picture) >= legible;
  }

  /**
   * Shows a whole picture. If that would be illegible and a start is given, it shows the picture's part around that.
   * @param {{width: number, height: number}} picture
   * @param {Area} [start]
   */
  fit(picture, start) {
    const { width, height } = this.#frame.getBoundingClientRect();
    this.#scale = Math.max(this.#scaleFor(picture), start ? 0.9 * legible : 0.03);
    /** @type {(room: number, size: number, middle: number, share: number) => number} */
    const place = (room, size, middle, share) => {
      const spare = room - size * this.#scale;
      return spare >= margin ? Math.max(spare * share, Math.min(margin, spare / 2)) : Math.min(Math.max(room / 2 - middle * this.#scale, spare - margin), margin);
    };
    this.#x = place(width, picture.width, start?.x ?? 0, 0.5);
    // It sits above the middle, where the details of a selection will not cover it.
    this.#y = place(height, picture.height, start?.y ?? 0, 0.3);
    this.pan(0, 0);
  }

  /**
   * Keeps something where it was on the screen after a new layout has moved it, unless
   * that would leave the screen empty on one side while the picture is cut off on the other.
   * @param {Area} before
   * @param {Area} after
   * @param {{width: number, height: number}} picture
   */
  hold(before, after, picture) {
    const { width, height } = this.#frame.getBoundingClientRect();
    /** @type {(start: number, size: number, room: number) => number} */
    const bounded = (start, size, room) => {
      const flush = room - margin - size * this.#scale;
      return Math.min(Math.max(start, Math.min(margin, flush)), Math.max(margin, flush));
    };
    this.#x = bounded(this.#x + (before.x - after.x) * this.#scale, picture.width, width);
    this.#y = bounded(this.#y + (before.y - after.y) * this.#scale, picture.height, height);
    this.pan(0, 0);
  }

  /**
   * Pans as little as will bring an area into view, or its top left corner if it is too large.
   * @param {Area} area
   */
  reveal(area) {
    const { width, height } = this.#frame.getBoundingClientRect();
    /** @type {(start: number, size: number, room: number) => number} */
    const shift = (start, size, room) => Math.max(Math.min(room - margin - start - size * this.#scale, 0), margin - start);
    this.pan(shift(this.#x + area.x * this.#scale, area.width, width), shift(this.#y + area.y * this.#scale, area.height, height));
  }
}
