// Asks for a snapshot, draws it, and only then asks for the next: nothing queues up, here or in the server.

import * as format from "./format.js";
import { byId, setText } from "./dom.js";
import { drawLayers, showLegend } from "./layers.js";
import { TRACK, pick, showDetails } from "./details.js";
import { Player } from "./player.js";
import { Viewport } from "./viewport.js";
import { fetchSnapshot } from "./snapshot.js";
import { listen } from "./gestures.js";
import { showDemo } from "./demo.js";
import { showHealth } from "./health.js";
import { showPanel } from "./panel.js";
import { showState } from "./state.js";
import { showTrackList } from "./track-list.js";

const [MOVING_MS, RESTING_MS] = [66, 1000];
// Of the extent's size. Refitting for less would make a live picture swim; the margin holds so much growth.
const [REFIT_GROWN, REFIT_SHRUNK] = [0.025, 0.12];

export const view = new Viewport(byId("scope"));
export let snapshot = null;
const player = new Player(askSoon);
const choice = { emitter: null, method: "robust" };
let picked = null;
let fitted = null; // the extent that the view was fitted to
let steered = false; // the user has panned or zoomed, and the view is theirs
let drawing = null;
let wake = () => {};
let askAgain = false;

function askSoon() {
  askAgain = true;
  wake();
}

export function draw() {
  if (!snapshot) return;
  if (!steered) keepFitted();
  const heard = (snapshot.bearings.count ? snapshot.bearings : snapshot.fixes).rows.map(
    ({ emitter }) => emitter,
  );
  drawLayers(view, snapshot, new Set([...heard, choice.emitter]));
  showDetails(view, snapshot, picked);
}

/** At most once a frame of the screen, and not at all in a hidden tab. */
function redraw() {
  return (drawing ??= new Promise(requestAnimationFrame).then(() => {
    drawing = null;
    draw();
  }));
}

function keepFitted() {
  const extent = snapshot.extent_m;
  if (!extent) return;
  const size = Math.max(extent[2] - extent[0], extent[3] - extent[1]);
  const hasMoved = (edge, side) => {
    const grown = ((side < 2 ? -1 : 1) * (edge - fitted[side])) / size;
    return grown > REFIT_GROWN || grown < -REFIT_SHRUNK;
  };
  if (!fitted || extent.some(hasMoved)) fitted = extent;
  const legend = byId("legend");
  view.fit(fitted, legend.open && view.canvas.clientWidth > 600 ? legend.offsetWidth : 0);
}

function steer(move = () => {}) {
  steered = true;
  move();
  redraw();
}

function fitAgain() {
  [steered, fitted] = [false, null];
  redraw();
}

function select(found) {
  picked = found;
  if (found?.row.emitter !== undefined) choice.emitter = found.row.emitter;
  redraw();
  askSoon();
}

function showCursor(x, y) {
  const [east, north] = view.place(x, y);
  const digits = view.scale > 2 ? 2 : 0;
  const parts = [`${east.toFixed(digits)} m E`, `${north.toFixed(digits)} m N`];
  const from = picked?.row ?? snapshot?.radars.rows[0];
  if (from) {
    const offset = [east - from.at_m[0], north - from.at_m[1]];
    const bearing = `${format.distance(Math.hypot(...offset))} at ${format.degrees(format.azimuthOf(...offset))}`;
    parts.push(`${bearing} from the ${picked ? "selection" : "radar"}`);
  }
  setText(byId("cursor"), parts.join("    "));
}

function show() {
  document.title = `${snapshot.title} – hil`;
  setText(byId("title"), snapshot.title);
  setText(byId("clock"), format.time(snapshot.time_s));
  player.show(snapshot);
  showLegend(snapshot, redraw);
  showDemo(snapshot);
  showHealth(snapshot);
  showPanel(snapshot, choice, askSoon);
  showTrackList(snapshot, (row) => select({ kind: TRACK, row }));
}

async function follow() {
  let answeredAt = performance.now();
  for (;;) {
    const askedAt = performance.now();
    const time = player.advance();
    const query = {
      afterglow_s: byId("afterglow").value,
      method: choice.method,
      ...(time !== null && { time_s: time }),
    };
    askAgain = false;
    const answer = await fetchSnapshot(query).catch(() => null);
    if (answer) {
      [snapshot, answeredAt] = [answer, performance.now()];
      show();
    }
    showState(snapshot, answer ? null : (performance.now() - answeredAt) / 1000, player.playing);
    await redraw();
    const isMoving = answer && (snapshot.live || player.playing);
    await new Promise((resolve) => {
      wake = resolve;
      setTimeout(resolve, askAgain ? 0 : askedAt + (isMoving ? MOVING_MS : RESTING_MS) - performance.now());
    });
  }
}

const KEYS = {
  " ": () => player.toggle(),
  ArrowLeft: () => player.seek(player.time - 2 * player.speed),
  ArrowRight: () => player.seek(player.time + 2 * player.speed),
  Home: () => player.seek(-Infinity),
  End: () => player.seek(Infinity),
  "+": () => steer(() => view.zoom(1.5)),
  "=": () => steer(() => view.zoom(1.5)),
  "-": () => steer(() => view.zoom(1 / 1.5)),
  f: fitAgain,
  Escape: () => select(null),
};

document.onkeydown = (event) => {
  const action = KEYS[event.key] ?? KEYS[event.key.toLowerCase()];
  const isTheControlsOwn = event.target.matches(
    event.key === " " ? "button, select, summary, input:not(#seek)" : "select, aside input",
  );
  if (!action || isTheControlsOwn || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  action();
};
byId("zoom-in").onclick = KEYS["+"];
byId("zoom-out").onclick = KEYS["-"];
byId("close").onclick = KEYS.Escape;
byId("fit").onclick = fitAgain;
byId("afterglow").onchange = askSoon;
byId("legend").ontoggle = redraw;
new ResizeObserver(redraw).observe(view.canvas);
listen(view, {
  moved: steer,
  clicked: (x, y) => snapshot && select(pick(view, snapshot, x, y)),
  hovered: showCursor,
});
follow();
