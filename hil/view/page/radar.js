// Draws the radar chain: rings and beam, plots, selected plots and tracks.

import { COLOURS, TURN, begin, circle, ellipseOf, segment, square } from "./marks.js";
import { known, roundDistance, roundUp, squawk } from "./format.js";

const CROWD = 4000;
const BEAM_SLICES = 14;
const BEAM_GLOW_RAD = 0.5;
const BEAM_STOPPED_AFTER_S = 3;
const LEADER_S = 30;
const FLIGHT_LEVEL_M = 30.48;

/** The first radar has rings and an azimuth scale; others only the ring of their reach. One that moves leaves a line. */
export function drawRings(view, snapshot) {
  view.strokePaths(snapshot.voyages, () => begin(view.pen, COLOURS.quiet, { alpha: 0.6 }));
  snapshot.radars.rows.forEach((radar, index) => {
    const { pen } = view;
    const [x, y] = view.pixel(radar.at_m);
    if (radar.range_m > 0) {
      const reachPx = radar.range_m * view.scale;
      begin(pen, COLOURS.grid, { width: 1.5, dash: index && reachPx < 5000 ? [4, 4] : [] });
      if (reachPx < 1e5) circle(pen, x, y, reachPx);
      pen.stroke();
      if (index === 0) drawGraticule(view, x, y, radar.range_m);
      if (known(radar.ahead[0]) && snapshot.time_s - radar.time_s < BEAM_STOPPED_AFTER_S) {
        drawBeam(view, x, y, reachPx, Math.atan2(-radar.ahead[1], radar.ahead[0]));
      }
    }
    begin(pen, COLOURS.plot, { width: 1.5 });
    circle(pen, x, y, 5);
    circle(pen, x, y, 1);
    pen.stroke();
    view.label(x, y, COLOURS.plot, 1, `Radar ${snapshot.nameOf(radar.sensor)}`);
  });
}

function drawGraticule(view, x, y, reach) {
  const { pen } = view;
  const step = roundUp(48 / view.scale);
  const [awayPx, halfPx] = [
    Math.hypot(x - view.width / 2, y - view.height / 2),
    Math.hypot(view.width, view.height) / 2,
  ];
  const first = Math.max(1, Math.ceil((awayPx - halfPx) / view.scale / step));
  const last = Math.min(reach - step / 4, (awayPx + halfPx) / view.scale) / step;
  for (let ring = first; ring <= last; ring++) {
    const radius = ring * step * view.scale;
    begin(pen, COLOURS.grid);
    circle(pen, x, y, radius);
    pen.stroke();
    // Labels run up the north spoke, or else towards the middle of the view.
    const toward = view.shows(x, y) ? -TURN / 4 : Math.atan2(view.height / 2 - y, view.width / 2 - x);
    begin(pen, COLOURS.quiet, { alpha: 0.8 });
    pen.fillText(
      roundDistance(ring * step),
      x + radius * Math.cos(toward) + 4,
      y + radius * Math.sin(toward) + 12,
    );
  }
  const reachPx = reach * view.scale;
  if (reachPx < 60) return;
  pen.textAlign = "center";
  for (let azimuth = 0; azimuth < 360; azimuth += 5) {
    const [dx, dy] = [Math.sin((azimuth * TURN) / 360), -Math.cos((azimuth * TURN) / 360)];
    const isSpoke = azimuth % 30 === 0;
    const from = isSpoke ? 12 : reachPx - (azimuth % 10 ? 3 : 7);
    begin(pen, isSpoke ? COLOURS.grid : COLOURS.quiet, { alpha: 0.55 });
    segment(pen, x + from * dx, y + from * dy, x + reachPx * dx, y + reachPx * dy);
    pen.stroke();
    begin(pen, COLOURS.quiet);
    if (isSpoke)
      pen.fillText(String(azimuth).padStart(3, "0"), x + (reachPx + 15) * dx, y + (reachPx + 11) * dy + 4);
  }
  pen.textAlign = "left";
}

function drawBeam({ pen }, x, y, reachPx, angle) {
  if (reachPx > 1e5) return;
  const slice = BEAM_GLOW_RAD / BEAM_SLICES;
  for (let behind = 0; behind < BEAM_SLICES; behind++) {
    begin(pen, COLOURS.plot, { alpha: 0.13 * (1 - behind / BEAM_SLICES) ** 2 });
    pen.moveTo(x, y);
    pen.arc(x, y, reachPx, angle - (behind + 1) * slice, angle - behind * slice);
    pen.fill();
  }
  begin(pen, COLOURS.plot, { alpha: 0.5 });
  segment(pen, x, y, x + reachPx * Math.cos(angle), y + reachPx * Math.sin(angle));
  pen.stroke();
}

/** Like a phosphor: quickly at first, then slowly. */
function glow(snapshot, time) {
  const left = 1 - Math.min(Math.max((snapshot.time_s - time) / snapshot.afterglow_s, 0), 1);
  return 0.18 + 0.82 * left * left * left;
}

export function drawPlots(view, snapshot) {
  if (snapshot.plots.count > CROWD) return paintPlots(view, snapshot);
  const { pen } = view;
  begin(pen, COLOURS.plot);
  snapshot.plots.forEachPoint((east, north, time) => {
    const [x, y] = view.pixel([east, north]);
    if (!view.shows(x, y)) return;
    pen.globalAlpha = glow(snapshot, time);
    pen.fillRect(Math.round(x - 1.5), Math.round(y - 1.5), 3, 3);
  });
}

let phosphor = null;

/** A crowd is written straight into pixels, which is several times quicker than a rectangle for each. */
function paintPlots(view, snapshot) {
  const { width, height } = view;
  if (!width || !height) return;
  if (phosphor?.image.width !== width || phosphor.image.height !== height) {
    phosphor = { image: new ImageData(width, height), canvas: new OffscreenCanvas(width, height) };
  }
  const pixels = new Uint32Array(phosphor.image.data.buffer).fill(0);
  const blueGreenRed = parseInt(COLOURS.plot.match(/\w\w/g).reverse().join(""), 16);
  snapshot.plots.forEachPoint((east, north, time) => {
    const left = Math.round(view.x(east)) - 1;
    const top = Math.round(view.y(north)) - 1;
    if (left < 0 || top < 0 || left >= width - 1 || top >= height - 1) return;
    const at = top * width + left;
    const pixel = ((255 * glow(snapshot, time)) << 24) | blueGreenRed;
    pixels[at] = pixels[at + 1] = pixels[at + width] = pixels[at + width + 1] = pixel;
  });
  phosphor.canvas.getContext("2d").putImageData(phosphor.image, 0, 0);
  begin(view.pen, COLOURS.plot);
  view.pen.imageSmoothingEnabled = false;
  view.pen.drawImage(phosphor.canvas, 0, 0, width, height);
}

export function drawSelected(view, snapshot) {
  const { pen } = view;
  begin(pen, COLOURS.selected);
  snapshot.selected.forEachPoint((east, north, time) => {
    const [x, y] = [view.x(east), view.y(north)];
    if (!view.shows(x, y)) return;
    pen.globalAlpha = 0.2 + 0.8 * glow(snapshot, time);
    pen.beginPath();
    circle(pen, x, y, 4);
    pen.stroke();
  });
}

export function drawTrails(view, snapshot) {
  view.strokePaths(snapshot.trails, () => begin(view.pen, COLOURS.track, { alpha: 0.7 }));
}

/** A track that coasts is hollow. Its leader ends where it will be in half a minute. */
export function drawTracks(view, snapshot) {
  const { pen } = view;
  for (const track of snapshot.tracks.rows) {
    const [x, y] = view.pixel(track.at_m);
    if (!view.shows(x, y, 200)) continue;
    const [east, north] = track.velocity_mps;
    const ellipse = ellipseOf(track.cov_m2);
    if (ellipse.major * view.scale > 7) {
      begin(pen, COLOURS.track, { alpha: 0.5 });
      view.ellipse(track.at_m, ellipse);
      pen.stroke();
    }
    begin(pen, COLOURS.track, { width: 1.5 });
    if (known(east)) segment(pen, x, y, x + east * LEADER_S * view.scale, y - north * LEADER_S * view.scale);
    square(pen, x, y, 3);
    if (!track.coasting) pen.fill();
    pen.stroke();
    view.label(x, y, COLOURS.track, 2, ...dataBlock(snapshot, track));
  }
}

function dataBlock(snapshot, track) {
  const speed = Math.hypot(...track.velocity_mps);
  const level = `FL${String(Math.max(Math.round(track.alt_m / FLIGHT_LEVEL_M), 0)).padStart(3, "0")}`;
  const lines = [
    [snapshot.tag("T", track.track), known(track.squawk) && `A${squawk(track.squawk)}`],
    [
      known(track.squawk) && known(track.alt_m) && level,
      known(speed) && `${speed.toFixed(speed < 20 ? 1 : 0)} m/s`,
    ],
  ];
  return lines.map((words) => words.filter(Boolean).join(" ")).filter(Boolean);
}
