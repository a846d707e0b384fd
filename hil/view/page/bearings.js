// Draws the geolocation chain: receivers, bearings, Fisher's regions and fixes.

import {
  COLOURS,
  METHOD_COLOURS,
  METHOD_DASHES,
  METHOD_SYMBOLS,
  begin,
  cross,
  ellipseOf,
  receiverColour,
  segment,
  triangle,
} from "./marks.js";

const PAST_THE_FIX = 1.2;

/** The last point of each receiver's path. */
export function receiversOf({ paths }) {
  const receivers = [];
  for (let index = 0; index < paths.count; index++) {
    if (paths.get(index + 1, "owner") !== paths.get(index, "owner")) receivers.push(paths.row(index));
  }
  return receivers;
}

export function drawReceivers(view, snapshot) {
  const { pen } = view;
  view.strokePaths(snapshot.paths, (sensor) =>
    begin(pen, receiverColour(sensor), { width: 1.5, alpha: 0.6 }),
  );
  for (const receiver of receiversOf(snapshot)) {
    const [x, y] = view.pixel(receiver.at_m);
    begin(pen, receiverColour(receiver.owner));
    triangle(pen, x, y, 5.5);
    pen.fill();
    view.label(x, y, receiverColour(receiver.owner), 3, `Receiver ${snapshot.nameOf(receiver.owner)}`);
  }
}

/** A bearing ends a little past its emitter's fix; until there is one, it has no end. */
export function lengthOf(snapshot, bearing) {
  snapshot.fixByEmitter ??= new Map(snapshot.chosenFixes.map((fix) => [fix.emitter, fix.at_m]));
  const fix = snapshot.fixByEmitter.get(bearing.emitter);
  return fix ? PAST_THE_FIX * Math.hypot(fix[0] - bearing.at_m[0], fix[1] - bearing.at_m[1]) : Infinity;
}

function drawRays(view, snapshot, rejected, focus) {
  const { pen } = view;
  const { rows } = snapshot.bearings;
  rows.forEach((bearing, index) => {
    if (Boolean(bearing.rejected) !== rejected || !focus.has(bearing.emitter)) return;
    const length = lengthOf(snapshot, bearing);
    const ends = view.clipped(bearing.at_m, bearing.ahead, length);
    if (!ends) return;
    const freshness = 1 - (rows.length - 1 - index) / Math.max(rows.length, 60);
    const alpha = (rejected ? 0.2 : 0.1) + 0.55 * freshness ** 6;
    begin(pen, rejected ? COLOURS.rejected : receiverColour(bearing.sensor), {
      alpha,
      dash: rejected ? [3, 4] : [],
    });
    segment(pen, ...ends);
    pen.stroke();
    if (rejected && length < Infinity) {
      begin(pen, receiverColour(bearing.sensor), { width: 1.5, alpha: alpha + 0.25 });
      cross(pen, ...view.pixel(bearing.at_m.map((from, axis) => from + length * bearing.ahead[axis])), 3);
      pen.stroke();
    }
  });
}

export const drawBearings = (view, snapshot, focus) => drawRays(view, snapshot, false, focus);
export const drawRejected = (view, snapshot, focus) => drawRays(view, snapshot, true, focus);

export function drawParallelograms(view, snapshot, focus) {
  const { pen } = view;
  for (const region of snapshot.regions.rows) {
    if (!focus.has(region.emitter)) continue;
    begin(pen, receiverColour(region.sensor), { alpha: 0.75 });
    view.polygon(region.parallelogram_m);
    pen.stroke();
    begin(pen, receiverColour(region.sensor), { alpha: 0.3 });
    view.ellipse(region.at_m, ellipseOf(region.ellipse_m2, 1));
    pen.stroke();
  }
}

/** Each of an emitter's regions brings the intersection of all, so the newest has the last word. */
export function drawIntersections(view, snapshot, focus) {
  const { pen } = view;
  for (const region of new Map(snapshot.regions.rows.map((each) => [each.emitter, each])).values()) {
    if (!focus.has(region.emitter)) continue;
    begin(pen, COLOURS.intersection, { alpha: 0.14 });
    view.polygon(region.intersection_m);
    pen.fill();
    pen.globalAlpha = 0.8;
    pen.stroke();
  }
}

const IN_FOCUS = { shade: 0.14, width: 1.8, alpha: 1, isFilled: true };
const AT_REST = { shade: 0, width: 1, alpha: 0.3, isFilled: true };
const OTHER = { shade: 0, width: 1, alpha: 0.75, isFilled: false };

function drawFix(view, fix, method, { shade, width, alpha, isFilled }) {
  const { pen } = view;
  begin(pen, METHOD_COLOURS[method], { alpha: shade, width, dash: isFilled ? [] : METHOD_DASHES[method] });
  const ellipse = ellipseOf(fix.cov_m2);
  if (ellipse.major * view.scale < 1e4) view.ellipse(fix.at_m, ellipse);
  if (shade) pen.fill();
  pen.globalAlpha = alpha;
  pen.stroke();
  begin(pen, METHOD_COLOURS[method], { width: 1.2 });
  METHOD_SYMBOLS[method](pen, ...view.pixel(fix.at_m), isFilled ? 4 : 3.2);
  if (isFilled) pen.fill();
  pen.stroke();
}

export function drawFixes(view, snapshot, focus) {
  for (const fix of snapshot.chosenFixes) {
    drawFix(view, fix, snapshot.method, focus.has(fix.emitter) ? IN_FOCUS : AT_REST);
    view.label(...view.pixel(fix.at_m), METHOD_COLOURS[snapshot.method], 4, snapshot.tag("E", fix.emitter));
  }
}

export function drawOtherFixes(view, snapshot, focus) {
  for (const fix of snapshot.fixes.rows) {
    const method = snapshot.methodOf(fix);
    if (method !== snapshot.method && focus.has(fix.emitter)) drawFix(view, fix, method, OTHER);
  }
}
