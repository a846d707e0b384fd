// The layers from bottom to top, and the legend that switches them.

import * as bearings from "./bearings.js";
import * as radar from "./radar.js";
import { byId, element, fill } from "./dom.js";
import {
  COLOURS,
  METHOD_COLOURS,
  METHOD_SYMBOLS,
  begin,
  circle,
  diamond,
  plus,
  receiverColour,
  segment,
  square,
  triangle,
} from "./marks.js";

const MOST_RECEIVERS_LISTED = 12;

function drawTruth(view, snapshot) {
  const { pen } = view;
  view.strokePaths(snapshot.wakes, () =>
    begin(pen, COLOURS.truth, { alpha: 0.45, dash: view.scale < 20 ? [2, 3] : [] }),
  );
  const truths = new Map(snapshot.emitters.rows.map(({ owner, at_m }) => [owner, at_m]));
  begin(pen, COLOURS.truth, { alpha: 0.45 });
  for (const { emitter, at_m } of snapshot.chosenFixes) {
    if (truths.has(emitter)) segment(pen, ...view.pixel(at_m), ...view.pixel(truths.get(emitter)));
  }
  pen.stroke();
  begin(pen, COLOURS.truth, { width: 1.2 });
  for (const { at_m } of snapshot.objects.rows) plus(pen, ...view.pixel(at_m), 4);
  for (const { at_m } of snapshot.emitters.rows) plus(pen, ...view.pixel(at_m), 7);
  pen.stroke();
}

const line = (pen, x, y) => segment(pen, x - 10, y, x + 10, y);
const dot = (pen, x, y) => square(pen, x, y, 1);
const slanted = (pen, x, y) => diamond(pen, x, y, 5);

// `needs` is what the scene must have for the layer to be listed. A `key` is a colour, a shape and a dash.
export const LAYERS = [
  { id: "rings", name: "Range rings", needs: "sweep", draw: radar.drawRings, key: [COLOURS.quiet, circle] },
  { id: "plots", name: "Plots", needs: "plot", draw: radar.drawPlots, key: [COLOURS.plot, dot] },
  {
    id: "selected",
    name: "Selected plots",
    needs: "selected_plot",
    draw: radar.drawSelected,
    key: [COLOURS.selected, circle],
  },
  { id: "bearings", name: "Bearings", needs: "bearing", draw: bearings.drawBearings, key: ["#e69f00", line] },
  {
    id: "rejected",
    name: "Rejected",
    needs: "bearing",
    draw: bearings.drawRejected,
    key: [COLOURS.rejected, line, [3, 3]],
  },
  {
    id: "receivers",
    name: "Receivers",
    needs: "bearing",
    draw: bearings.drawReceivers,
    key: ["#e69f00", triangle],
  },
  {
    id: "parallelograms",
    name: "Parallelograms",
    needs: "region",
    draw: bearings.drawParallelograms,
    key: ["#6a9bff", slanted],
  },
  {
    id: "intersections",
    name: "Intersections",
    needs: "region",
    draw: bearings.drawIntersections,
    key: [COLOURS.intersection, slanted],
  },
  { id: "trails", name: "Trails", needs: "track", draw: radar.drawTrails, key: [COLOURS.track, line] },
  { id: "tracks", name: "Tracks", needs: "track", draw: radar.drawTracks, key: [COLOURS.track, square] },
  {
    id: "others",
    name: "Other methods",
    needs: "fix",
    draw: bearings.drawOtherFixes,
    key: [METHOD_COLOURS.kalman, diamond],
  },
  {
    id: "fixes",
    name: "Fixes",
    needs: "fix",
    draw: bearings.drawFixes,
    key: [METHOD_COLOURS.robust, circle],
  },
  { id: "truth", name: "Truth", needs: "truth", draw: drawTruth, key: [COLOURS.truth, plus] },
  {
    id: "labels",
    name: "Labels",
    draw: (view) => view.drawLabels(),
    key: [COLOURS.quiet, (pen, x, y) => pen.fillText("T1", x - 7, y + 4)],
  },
];

export const hidden = new Set();

/** The emitters in the set `focus` are drawn in full; of the others there is only a fix and its ellipse. */
export function drawLayers(view, snapshot, focus, without = []) {
  view.clear();
  for (const { id, draw } of LAYERS) {
    if (!hidden.has(id) && !without.includes(id)) draw(view, snapshot, focus);
  }
  view.drawScale();
}

export function keyOf([colour, shape, dash = []]) {
  const canvas = element("canvas", { className: "key", width: 44, height: 28 });
  const pen = canvas.getContext("2d");
  pen.scale(2, 2);
  begin(pen, colour, { width: 1.5, dash });
  shape(pen, 11, 7, 4);
  pen.stroke();
  return canvas;
}

export const methodKey = (method) => keyOf([METHOD_COLOURS[method], METHOD_SYMBOLS[method]]);

export function showLegend(snapshot, redraw) {
  const listed = LAYERS.filter(({ needs }) => !needs || snapshot.has.includes(needs));
  const [region] = snapshot.regions.rows;
  const regionsOf = region ? snapshot.methodOf(region) : snapshot.method;
  fill(byId("layers"), [snapshot.method, regionsOf, listed.map(({ id }) => id)], () =>
    listed.map(({ id, name, needs, key }) => {
      const onchange = ({ target }) => {
        hidden[target.checked ? "delete" : "add"](id);
        redraw();
      };
      const box = element("input", { type: "checkbox", checked: !hidden.has(id), onchange });
      const whose =
        needs === "region" && regionsOf !== snapshot.method
          ? [element("span", { className: "quiet" }, regionsOf)]
          : [];
      return element(
        "label",
        {},
        box,
        id === "fixes" ? methodKey(snapshot.method) : keyOf(key),
        name,
        ...whose,
      );
    }),
  );
  byId("afterglow-setting").hidden = !["plot", "selected_plot", "track"].some((name) =>
    snapshot.has.includes(name),
  );
  const receivers = bearings.receiversOf(snapshot).slice(0, MOST_RECEIVERS_LISTED);
  fill(
    byId("receivers"),
    receivers.map(({ owner }) => [owner, snapshot.nameOf(owner)]),
    (entries) =>
      entries.map(([id, name]) => element("div", {}, keyOf([receiverColour(id), line]), `Receiver ${name}`)),
  );
}
