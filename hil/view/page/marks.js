// Colours and symbols. The hues are Okabe and Ito's, lightened for a dark ground, and no meaning
// rests on hue alone: each kind of thing has its own shape, and each receiver its name.

export const COLOURS = {
  ground: "#060d14",
  grid: "#1d3140",
  quiet: "#7c93a5",
  plot: "#1fc99a",
  selected: "#f0e442",
  track: "#8fd3ff",
  truth: "#ffffff",
  rejected: "#a9b4bc",
  intersection: "#f0e442",
};
export const METHOD_COLOURS = { cple: "#e69f00", kalman: "#56b4e9", robust: "#f58fc8" };
export const METHOD_DASHES = { cple: [2, 2], kalman: [6, 3], robust: [] };
const RECEIVER_COLOURS = [
  "#e69f00",
  "#6a9bff",
  "#ece6a8",
  "#1fc99a",
  "#f26b21",
  "#e08ab9",
  "#a5e3ff",
  "#c9c9c9",
];
const MOST_RECEIVERS_REMEMBERED = 1024;
export const TURN = 2 * Math.PI;
export const FONT = '11px -apple-system, "Segoe UI", Roboto, "Liberation Sans", sans-serif';

const receiverColours = new Map();

/** In order of first appearance, so that a newcomer changes nobody's colour. */
export function receiverColour(id) {
  if (!receiverColours.has(id)) {
    if (receiverColours.size >= MOST_RECEIVERS_REMEMBERED) receiverColours.clear();
    receiverColours.set(id, RECEIVER_COLOURS[receiverColours.size % RECEIVER_COLOURS.length]);
  }
  return receiverColours.get(id);
}

/** Starts a path in a style. */
export function begin(pen, colour, { width = 1, alpha = 1, dash = [] } = {}) {
  pen.strokeStyle = pen.fillStyle = colour;
  pen.lineWidth = width;
  pen.globalAlpha = alpha;
  pen.setLineDash(dash);
  pen.beginPath();
}

export function segment(pen, x0, y0, x1, y1) {
  pen.moveTo(x0, y0);
  pen.lineTo(x1, y1);
}

export function circle(pen, x, y, radius) {
  pen.moveTo(x + radius, y);
  pen.arc(x, y, radius, 0, TURN);
}

export function square(pen, x, y, radius) {
  pen.rect(x - radius, y - radius, 2 * radius, 2 * radius);
}

function regular(pen, x, y, radius, corners) {
  pen.moveTo(x, y - radius);
  for (let corner = 1; corner <= corners; corner++) {
    const angle = (corner * TURN) / corners;
    pen.lineTo(x + radius * Math.sin(angle), y - radius * Math.cos(angle));
  }
}

export const triangle = (pen, x, y, radius) => regular(pen, x, y, 1.3 * radius, 3);
export const diamond = (pen, x, y, radius) => regular(pen, x, y, 1.3 * radius, 4);

export function plus(pen, x, y, radius) {
  segment(pen, x - radius, y, x + radius, y);
  segment(pen, x, y - radius, x, y + radius);
}

export function cross(pen, x, y, radius) {
  segment(pen, x - radius, y - radius, x + radius, y + radius);
  segment(pen, x - radius, y + radius, x + radius, y - radius);
}

export const METHOD_SYMBOLS = { cple: triangle, kalman: diamond, robust: circle };

const CHI2_95 = 5.991;

/** Semi-axes, and the major one's angle anticlockwise from east, of a covariance [ee, en, nn]. */
export function ellipseOf([ee, en, nn], scale = CHI2_95) {
  const [mean, spread] = [(ee + nn) / 2, Math.hypot((ee - nn) / 2, en)];
  return {
    major: Math.sqrt(scale * (mean + spread)),
    minor: Math.sqrt(scale * Math.max(mean - spread, 0)),
    angle: Math.atan2(2 * en, ee - nn) / 2,
  };
}
