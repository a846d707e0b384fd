// A canvas as a window on the map: metres to pixels, and the shapes that are given in metres.

import { COLOURS, FONT, TURN, begin, segment } from "./marks.js";
import { roundDistance, roundUp } from "./format.js";

const SCALES_PX_PER_M = [1e-5, 1e5];
const LABEL_CELL_PX = 8;
const MOST_LABELS = 150;
const LONGEST_LABEL = 28;

/** The pen of a canvas, cleared, at the screen's resolution and in CSS pixels. */
export function freshPen(canvas) {
  const ratio = window.devicePixelRatio;
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((size) => Math.round(size * ratio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = canvas.getContext("2d");
  pen.setTransform(ratio, 0, 0, ratio, 0, 0);
  pen.clearRect(0, 0, width / ratio, height / ratio);
  pen.font = FONT;
  pen.lineJoin = "round";
  return pen;
}

export class Viewport {
  east = 0;
  north = 0;
  scale = 0.1; // pixels a metre

  constructor(canvas) {
    this.canvas = canvas;
    this.measure();
  }

  measure() {
    this.width = this.canvas.clientWidth;
    this.height = this.canvas.clientHeight;
  }

  clear() {
    this.measure();
    this.pen = freshPen(this.canvas);
    begin(this.pen, COLOURS.ground);
    this.pen.fillRect(0, 0, this.width, this.height);
    this.labels = [];
  }

  x = (east) => this.width / 2 + (east - this.east) * this.scale;
  y = (north) => this.height / 2 - (north - this.north) * this.scale;
  pixel = (at) => [this.x(at[0]), this.y(at[1])];
  place = (x, y) => [
    this.east + (x - this.width / 2) / this.scale,
    this.north - (y - this.height / 2) / this.scale,
  ];
  shows = (x, y, margin = 10) =>
    x > -margin && y > -margin && x < this.width + margin && y < this.height + margin;

  /** Shows a box of the map, clear of `leftPx` that something else covers. */
  fit([west, south, east, north], leftPx = 0, marginPx = 44) {
    this.measure();
    const room = (pixels, metres) => Math.max(pixels - 2 * marginPx, 40) / metres;
    const scale = Math.min(room(this.width - leftPx, east - west), room(this.height, north - south));
    this.setScale(Number.isFinite(scale) ? scale : 0.1);
    this.east = (west + east) / 2 - leftPx / 2 / this.scale;
    this.north = (south + north) / 2;
  }

  pan(dx, dy) {
    this.east -= dx / this.scale;
    this.north += dy / this.scale;
  }

  /** The point under the pixel stays there. */
  zoom(factor, x = this.width / 2, y = this.height / 2) {
    const anchor = this.place(x, y);
    this.setScale(this.scale * factor);
    const [movedX, movedY] = this.pixel(anchor);
    this.pan(x - movedX, y - movedY);
  }

  setScale(scale) {
    this.scale = Math.min(Math.max(scale, SCALES_PX_PER_M[0]), SCALES_PX_PER_M[1]);
  }

  ellipse(at, { major, minor, angle }) {
    if (!(major * this.scale < 1e6)) return;
    const [x, y] = this.pixel(at);
    const majorPx = major * this.scale;
    this.pen.moveTo(x + majorPx * Math.cos(angle), y - majorPx * Math.sin(angle));
    this.pen.ellipse(x, y, majorPx, minor * this.scale, -angle, 0, TURN);
  }

  /** East and north of each vertex in turn, up to the first NaN. */
  polygon(vertices) {
    for (let at = 0; at < vertices.length && !Number.isNaN(vertices[at]); at += 2) {
      this.pen[at ? "lineTo" : "moveTo"](this.x(vertices[at]), this.y(vertices[at + 1]));
    }
    this.pen.closePath();
  }

  /** The ends of the part of a ray that is in view, in pixels; null if none is. Dashes out of view cost time. */
  clipped(from, ahead, length) {
    const [x, y] = this.pixel(from);
    const [dx, dy] = [ahead[0], -ahead[1]];
    const [acrossX, acrossY] = [
      [-x / dx, (this.width - x) / dx],
      [-y / dy, (this.height - y) / dy],
    ];
    const enter = Math.max(0, Math.min(...acrossX), Math.min(...acrossY));
    const leave = Math.min(length * this.scale, Math.max(...acrossX), Math.max(...acrossY));
    return enter < leave ? [x + enter * dx, y + enter * dy, x + leave * dx, y + leave * dy] : null;
  }

  /**
   * Strokes a table of points as a line for each owner. Points that add less than a few pixels are
   * left out, which is what keeps hundreds of trails cheap.
   */
  strokePaths(table, beginPath) {
    const { pen } = this;
    let [owner, lastX, lastY, drawn] = [NaN, 0, 0, false];
    table.forEachPoint((east, north, _, index) => {
      const [x, y] = [this.x(east), this.y(north)];
      if (table.get(index, "owner") !== owner) {
        if (drawn) pen.stroke();
        owner = table.get(index, "owner");
        beginPath(owner);
        pen.moveTo(x, y);
        drawn = false;
      } else if (Math.abs(x - lastX) + Math.abs(y - lastY) > 4 || table.get(index + 1, "owner") !== owner) {
        pen.lineTo(x, y);
        drawn = true;
      } else {
        return;
      }
      [lastX, lastY] = [x, y];
    });
    if (drawn) pen.stroke();
  }

  /** Asks for lines of text beside a point. The higher `rank` wins where there is not room for both. */
  label(x, y, colour, rank, ...lines) {
    if (this.shows(x, y, 0)) this.labels.push({ x, y, colour, rank, lines });
  }

  /** Each label takes the first free corner of its point, or is left out. None covers another point. */
  drawLabels() {
    const { pen } = this;
    const taken = new Set(this.labels.flatMap(({ x, y }) => cellsOf(x, y, 1, 1)));
    for (const { x, y, colour, lines } of this.labels.sort((a, b) => b.rank - a.rank).slice(0, MOST_LABELS)) {
      const texts = lines.map((text) =>
        text.length > LONGEST_LABEL ? `${text.slice(0, LONGEST_LABEL - 1)}…` : text,
      );
      const [width, height] = [
        Math.max(...texts.map((text) => pen.measureText(text).width)),
        12 * texts.length,
      ];
      const corners = [x + 8, x - 8 - width].flatMap((left) => [
        [left, y - 4 - height],
        [left, y + 5],
      ]);
      const corner = corners.find(
        ([left, top]) =>
          left + width < this.width && !cellsOf(left, top, width, height).some((cell) => taken.has(cell)),
      );
      if (!corner) continue;
      for (const cell of cellsOf(...corner, width, height)) taken.add(cell);
      begin(pen, COLOURS.ground, { alpha: 0.55 });
      pen.fillRect(corner[0] - 1, corner[1], width + 2, height);
      begin(pen, colour);
      texts.forEach((text, line) => pen.fillText(text, corner[0], corner[1] + 10 + 12 * line));
    }
  }

  drawScale() {
    const { pen } = this;
    const length = roundUp(Math.min(this.width / 7, 70) / this.scale);
    const [left, right, y] = [14.5, 14.5 + length * this.scale, this.height - 12.5];
    begin(pen, COLOURS.truth, { alpha: 0.85 });
    segment(pen, left, y, right, y);
    for (const x of [left, right]) segment(pen, x, y, x, y - 5);
    pen.stroke();
    pen.fillText(roundDistance(length), left + 5, y - 5);
  }
}

function cellsOf(left, top, width, height) {
  const cells = [];
  for (let column = Math.floor(left / LABEL_CELL_PX); column * LABEL_CELL_PX < left + width; column++) {
    for (let row = Math.floor(top / LABEL_CELL_PX); row * LABEL_CELL_PX < top + height; row++) {
      cells.push(column * 4096 + row);
    }
  }
  return cells;
}
