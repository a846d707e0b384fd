// Finds what was clicked, follows it from snapshot to snapshot, and says all that is known of it.

import * as format from "./format.js";
import { byId, definitions, fill, setText } from "./dom.js";
import { COLOURS, begin, circle, ellipseOf } from "./marks.js";
import { hidden } from "./layers.js";
import { lengthOf, receiversOf } from "./bearings.js";

const REACH_PX = 12;

const yesNo = (flag) => (format.known(flag) ? (flag ? "yes" : "no") : "–");
const codes = (row) => [
  ["Mode 3/A", format.squawk(row.squawk)],
  ["Address", format.address(row.address)],
];
const metres = (value) => (format.known(value) ? `${value.toFixed(2)} m` : "–");

function uncertainty(row) {
  const { major, minor, angle } = ellipseOf(row.cov_m2);
  if (!format.known(major)) return [];
  return [
    ["95 % ellipse", `${format.distance(major)} × ${format.distance(minor)}`],
    ["Major axis", format.degrees(format.azimuthOf(Math.cos(angle), Math.sin(angle)) % 180)],
    ["Holds the truth", yesNo(row.inside)],
  ];
}

const track = (row, snapshot) => [
  ["Position", format.latLon(row.lat_deg, row.lon_deg)],
  ["Altitude", metres(row.alt_m)],
  ["Speed", format.speed(Math.hypot(...row.velocity_mps))],
  ["Course", format.degrees(format.azimuthOf(...row.velocity_mps))],
  ...codes(row),
  ["Coasting", yesNo(row.coasting)],
  ["On object", format.known(row.object) ? snapshot.nameOf(row.object) : "–"],
  ["Error", format.distance(row.error_m)],
  ...uncertainty(row),
];

const fix = (row, snapshot) => [
  ["Position", format.latLon(row.lat_deg, row.lon_deg)],
  ["Up", metres(row.up_m)],
  ["Method", snapshot.methodOf(row)],
  ["Bearings used", format.count(row.bearings_used)],
  ["Bearings rejected", format.count(row.bearings_rejected)],
  ["Error", format.distance(row.error_m)],
  ...uncertainty(row),
];

const plot = (row) => [
  ["Range", metres(row.range_m)],
  ["Azimuth", format.degrees(row.azimuth_deg)],
  ["Altitude", metres(row.alt_m)],
  ...codes(row),
];

const bearing = (row, snapshot) => [
  ["Emitter", snapshot.nameOf(row.emitter)],
  ["Azimuth", format.degrees(row.azimuth_deg)],
  ["Elevation", format.degrees(row.elevation_deg)],
  [`Rejected by ${snapshot.method}`, yesNo(row.rejected)],
];

const nothingMore = () => [];
const otherFixes = (snapshot) =>
  snapshot.fixes.rows.filter((row) => snapshot.methodOf(row) !== snapshot.method);

// In order of precedence under the pointer. What `moves` is found again, by its `id`, in each snapshot.
const KINDS = [
  { layer: "tracks", title: "Track", id: "track", moves: true, rows: (s) => s.tracks.rows, facts: track },
  { layer: "fixes", title: "Emitter", id: "emitter", moves: true, rows: (s) => s.chosenFixes, facts: fix },
  {
    layer: "others",
    title: "Emitter",
    id: "emitter",
    moves: true,
    also: "method",
    rows: otherFixes,
    facts: fix,
  },
  { layer: "receivers", title: "Receiver", id: "owner", moves: true, rows: receiversOf, facts: nothingMore },
  {
    layer: "rings",
    title: "Radar",
    id: "sensor",
    moves: true,
    rows: (s) => s.radars.rows,
    facts: nothingMore,
  },
  {
    layer: "truth",
    title: "True object",
    id: "owner",
    moves: true,
    rows: (s) => s.objects.rows,
    facts: nothingMore,
  },
  {
    layer: "truth",
    title: "True emitter",
    id: "owner",
    moves: true,
    rows: (s) => s.emitters.rows,
    facts: nothingMore,
  },
  { layer: "plots", title: "Plot of radar", id: "sensor", rows: (s) => s.plots.rows, facts: plot },
  {
    layer: "selected",
    title: "Selected plot of radar",
    id: "sensor",
    rows: (s) => s.selected.rows,
    facts: nothingMore,
  },
];
export const [TRACK] = KINDS;
const BEARING = { title: "Bearing of receiver", id: "sensor", facts: bearing };

/** What is under a pixel, as {kind, row}; null if nothing is. */
export function pick(view, snapshot, x, y) {
  const [east, north] = view.place(x, y);
  const nearest = (rows, distanceOf, reachPx) => {
    let [best, least] = [null, reachPx / view.scale];
    for (const row of rows) {
      const distance = distanceOf(row, east - row.at_m[0], north - row.at_m[1]);
      if (distance <= least) [best, least] = [row, distance];
    }
    return best;
  };
  for (const kind of KINDS.filter(({ layer }) => !hidden.has(layer))) {
    const row = nearest(
      kind.rows(snapshot),
      (_, de, dn) => Math.hypot(de, dn),
      kind.moves ? REACH_PX : REACH_PX / 2,
    );
    if (row) return { kind, row };
  }
  const offRay = (row, de, dn) => {
    const along = de * row.ahead[0] + dn * row.ahead[1];
    return along > 0 && along < lengthOf(snapshot, row)
      ? Math.abs(de * row.ahead[1] - dn * row.ahead[0])
      : Infinity;
  };
  const shown = snapshot.bearings.rows.filter((row) => !hidden.has(row.rejected ? "rejected" : "bearings"));
  const row = nearest(shown, offRay, REACH_PX / 2);
  return row && { kind: BEARING, row };
}

export function showDetails(view, snapshot, picked) {
  byId("details").hidden = !picked;
  if (!picked) return;
  const { kind } = picked;
  const isSame = (row) => row[kind.id] === picked.row[kind.id] && row[kind.also] === picked.row[kind.also];
  const present = kind.moves ? kind.rows(snapshot).find(isSame) : picked.row;
  const row = (picked.row = present ?? picked.row);
  const title = `${kind.title} ${snapshot.nameOf(row[kind.id])}${present ? "" : " (gone)"}`;
  const facts = [
    ["Time", format.time(row.time_s)],
    ["East", metres(row.at_m[0])],
    ["North", metres(row.at_m[1])],
    ...kind.facts(row, snapshot),
  ].filter(([, value]) => value !== "–");
  setText(byId("details-title"), title);
  fill(byId("facts"), facts, definitions);

  begin(view.pen, COLOURS.truth, { width: 1.5 });
  const ray = kind === BEARING && view.clipped(row.at_m, row.ahead, lengthOf(snapshot, row));
  if (ray) {
    view.pen.moveTo(ray[0], ray[1]);
    view.pen.lineTo(ray[2], ray[3]);
  }
  circle(view.pen, ...view.pixel(row.at_m), 11);
  view.pen.stroke();
}
