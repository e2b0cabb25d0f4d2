// Draws the frames of companion.interactive, in JupyterLab and in the book.
"use strict";

const UNITS_PER_INCH = 4000; // as in _svg.py
const PIXELS_PER_INCH = { usual: 110, least: 70, phone: 80 }; // on a phone, 10 points make 11 pixels
const PHONE_WIDTH = 540;

function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

// The position of the text whose number is nearest, or -1 if none is a number.
function nearestStop(texts, value, log = false) {
  const distances = texts.map((text) => Math.abs(log ? Math.log(text / value) : text - value));
  return distances.indexOf(Math.min(...distances.filter((distance) => !Number.isNaN(distance))));
}

// Moves a slider to its end in about five seconds, never ahead of its pictures.
class Player {
  stop() {
    this.label?.(false);
    this.button = this.label = null;
  }

  async toggle(button, name, position, last, moveTo) {
    const again = this.button === button;
    this.stop();
    if (again) return;
    const label = (playing) => {
      button.textContent = playing ? "\u25A0" : "\u25B6\uFE0E";
      button.ariaLabel = button.title = `${playing ? "Stop" : "Play"} ${name}`;
    };
    Object.assign(this, { button, label });
    label(true);
    const pause = Math.min(5000 / last, 700);
    for (let k = position === last ? 0 : position + 1; k <= last && this.label === label; k++) {
      await Promise.all([moveTo(k), new Promise((resume) => setTimeout(resume, pause))]);
    }
    if (this.label === label) this.stop();
  }
}

// For a dark page, white becomes the paper and black the ink. Strong colours keep their hue and
// their order of lightness, except in a mesh, where the whole scale must turn over.
function darkPalette(paper, ink) {
  const known = new Map();
  function convert(hex, mesh) {
    const colour = [0, 2, 4].map((k) => parseInt(hex.slice(k, k + 2), 16) / 255);
    const luma = 0.3 * colour[0] + 0.59 * colour[1] + 0.11 * colour[2];
    const strength = mesh ? 0 : Math.min(1, (Math.max(...colour) - Math.min(...colour)) / 0.4);
    const light = (1 - strength) * (1 - luma) + strength * (0.2 + 0.85 * luma);
    const channels = colour.map((c, k) => paper[k] + light * (ink[k] - paper[k]) + 255 * (c - luma));
    return `rgb(${channels.map(Math.round)})`;
  }
  return (svg) => {
    const mesh = svg.includes("crispEdges");
    return svg.replace(/(?<=fill="|stroke=")#(\w{6})/g, (_, hex) => {
      if (!known.has(hex + mesh)) known.set(hex + mesh, convert(hex, mesh));
      return known.get(hex + mesh);
    });
  };
}

class Picture {
  // `sizes` are the figure's layouts in inches, the widest first. `onLayout` is called when another
  // of them is needed, and `onDrag` with the values of the sliders of a dragged point.
  constructor(element, { alt, grid, sizes, onLayout, onDrag }) {
    Object.assign(this, { element, grid, sizes, onLayout, onDrag, layout: 0, colours: "" });
    this.prefix = `p${Math.random().toString(36).slice(2)}`;
    this.paint = (svg) => svg;
    this.cells = Array.from({ length: grid[0] * grid[1] }, () => {
      const box = make("div", { className: "explore-cell", innerHTML: '<svg fill="none" aria-hidden="true"></svg>' });
      return { box, svg: box.firstChild, pieces: [] };
    });
    this.panels = make("div", { className: "explore-panels" }, ...this.cells.map(({ box }) => box));
    this.panels.setAttribute("role", "img");
    this.panels.setAttribute("aria-label", alt);
    element.replaceChildren(this.panels);

    const resized = new ResizeObserver(() => requestAnimationFrame(() => this.arrange()));
    const themed = new MutationObserver(() => this.followTheme());
    resized.observe(element);
    for (const root of [document.documentElement, document.body]) {
      themed.observe(root, { attributeFilter: ["data-theme", "data-jp-theme-name"] });
    }
    const listening = new AbortController();
    addEventListener("beforeprint", () => this.followTheme(true), listening);
    addEventListener("afterprint", () => this.followTheme(), listening);
    this.dispose = () => [resized.disconnect(), themed.disconnect(), listening.abort()];
    this.arrange();
  }

  // Panels stand as they were drawn while their labels can be read, and else one under another.
  arrange() {
    const { clientWidth: width, clientHeight: height } = this.element;
    if (!width) return;
    const [rows, columns] = this.grid;
    const ways = this.sizes.flatMap((size, layout) =>
      [columns, 1].map((across) => {
        const inches = [(size[0] / columns) * across, ((size[1] / rows) * rows * columns) / across];
        return { layout, across, inches, scale: width / inches[0] };
      }),
    );
    const largest = (list) => list.reduce((best, way) => (way.scale > best.scale ? way : best));
    const least = PIXELS_PER_INCH[width < PHONE_WIDTH ? "phone" : "least"];
    let way = ways.find(({ scale }) => scale >= least) ?? largest(ways);
    way.scale = Math.min(way.scale, PIXELS_PER_INCH.usual);
    if (document.fullscreenElement?.contains(this.element)) {
      // Where the screen is too low to show more, the picture stays as it was, and scrolls.
      const fit = ({ inches }) => Math.min(width / inches[0], height / inches[1]);
      const fitted = ways.map((other) => ({ ...other, scale: fit(other) }));
      const kept = this.inPage ?? way;
      way = largest([{ ...kept, scale: Math.min(kept.scale, width / kept.inches[0]) }, ...fitted]);
    } else this.inPage = way;

    const size = this.sizes[way.layout];
    this.panels.style.maxWidth = `${way.scale * way.inches[0]}px`;
    this.panels.style.setProperty("--across", way.across);
    this.panels.style.setProperty("--columns", columns);
    this.panels.style.setProperty("--cell", size[0] / columns / (size[1] / rows));
    this.followTheme();
    if (way.layout !== this.layout) {
      this.layout = way.layout;
      this.onLayout();
    }
  }

  followTheme(printing = false) {
    const channels = (text) => text.match(/[\d.]+/g)?.map(Number) ?? [0, 0, 0, 0];
    const ink = channels(getComputedStyle(this.element).color);
    let paper = [0, 0, 0, 0];
    for (let node = this.element; node && paper[3] === 0; node = node.parentElement) {
      paper = channels(getComputedStyle(node).backgroundColor);
    }
    const dark = !printing && ink[0] + ink[1] + ink[2] > 384;
    const colours = dark ? `${paper} ${ink}` : "";
    if (colours === this.colours) return;
    this.colours = colours;
    this.paint = dark ? darkPalette(paper, ink) : (svg) => svg;
    this.element.classList.toggle("explore-dark", dark);
    this.cells.forEach((cell) => cell.pieces.fill(null));
    if (this.frame) this.show(this.frame, this.setting);
  }

  // `setting` has the text of each control, by name. Only the pieces that differ are replaced.
  show(frame, setting) {
    Object.assign(this, { frame, setting });
    const [rows, columns] = this.grid;
    const [width, height] = [frame.size[0] / columns, frame.size[1] / rows].map((x) => x * UNITS_PER_INCH);
    this.cells.forEach((cell, k) => {
      cell.view = [(k % columns) * width, (Math.floor(k / columns) - rows) * height, width, height];
      const { svg, pieces: old } = cell;
      const [viewBox, pieces] = [cell.view.join(" "), frame.cells[k]];
      if (svg.getAttribute("viewBox") !== viewBox) svg.setAttribute("viewBox", viewBox);
      pieces.forEach((piece, j) => {
        if (j >= old.length) svg.append(document.createElementNS(svg.namespaceURI, "g"));
        if (piece === old[j]) return;
        // Two panels can hold the same marker, and either can drop it.
        const named = piece.replace(/(?<=id="|url\(#)id_/g, `${this.prefix}-${k}-${j}-`);
        svg.children[j].innerHTML = this.paint(named);
      });
      while (svg.children.length > pieces.length) svg.lastChild.remove();
      cell.pieces = [...pieces];
      this.placeHandle(cell, frame.handles.find((handle) => handle.cell === k));
    });
  }

  placeHandle(cell, handle) {
    cell.directions = handle?.directions;
    cell.box.classList.toggle("explore-draggable", Boolean(handle));
    if (!handle) return;
    cell.ring ??= this.addRing(cell);
    handle.directions.forEach(({ control, value, ends, limits, log }, axis) => {
      const [at, low, high] = [value ?? this.setting[control], ...limits].map(log ? Math.log : Number);
      const place = ends[0] + ((at - low) / (high - low)) * (ends[1] - ends[0]);
      const share = (place - cell.view[axis]) / cell.view[axis + 2];
      cell.ring.style[["left", "top"][axis]] = `${100 * share}%`;
    });
  }

  // A mouse may press anywhere in the panel. A finger must start on the ring, or it could not scroll.
  addRing(cell) {
    const ring = cell.box.appendChild(make("div", { className: "explore-ring", title: "Drag this point" }));
    const follow = (event) => {
      const box = cell.svg.getBoundingClientRect();
      const shares = [(event.clientX - box.x) / box.width, (event.clientY - box.y) / box.height];
      const values = cell.directions.map(({ control, ends, limits, log }, axis) => {
        const place = cell.view[axis] + shares[axis] * cell.view[axis + 2];
        const [low, high] = limits.map(log ? Math.log : Number);
        const at = low + ((place - ends[0]) / (ends[1] - ends[0])) * (high - low);
        return { control, log, value: log ? Math.exp(at) : at };
      });
      this.onDrag(values.filter(({ control }) => control));
    };
    cell.box.addEventListener("pointerdown", (event) => {
      if (!cell.directions || event.button || (event.pointerType === "touch" && event.target !== ring)) return;
      event.preventDefault();
      cell.box.setPointerCapture(event.pointerId);
      follow(event);
    });
    cell.box.addEventListener("pointermove", (event) => {
      if (cell.directions && cell.box.hasPointerCapture(event.pointerId)) follow(event);
    });
    return ring;
  }
}
