// The side panel: one emitter magnified, and running errors.

import * as format from "./format.js";
import { COLOURS, METHOD_COLOURS, METHOD_DASHES, ellipseOf } from "./marks.js";
import { byId, definitions, element, fill, setText } from "./dom.js";
import { drawLayers, methodKey } from "./layers.js";
import { Viewport } from "./viewport.js";
import { drawErrors } from "./chart.js";

const NOT_IN_LOUPE = ["rings", "plots", "selected", "trails", "tracks", "labels"];
const loupe = new Viewport(byId("loupe"));
let loupeRadius = 0;

/** `choice` holds the `emitter` and the `method`, which the panel lets the user change. */
export function showPanel(snapshot, choice, changed) {
  showEmitters(snapshot, choice, changed);
  showTracking(snapshot);
}

function showEmitters(snapshot, choice, changed) {
  const section = byId("emitters");
  section.hidden = !snapshot.has.includes("fix");
  section.classList.toggle("unjudged", !snapshot.methods.some(({ curve }) => curve.length));
  if (section.hidden) return;

  const ids = [...new Set(snapshot.fixes.rows.map((fix) => fix.emitter))].sort((a, b) => a - b);
  const select = byId("emitter");
  fill(
    select,
    ids.map((id) => [id, snapshot.nameOf(id)]),
    (entries) => [
      element("option", { value: "" }, "Latest heard"),
      ...entries.map(([value, name]) => element("option", { value }, `Emitter ${name}`)),
    ],
  );
  select.onchange = () => {
    choice.emitter = select.value ? Number(select.value) : null;
    changed();
  };
  const isChosen = ids.includes(choice.emitter);
  if (select.value !== (isChosen ? String(choice.emitter) : ""))
    select.value = isChosen ? choice.emitter : "";
  drawLoupe(snapshot, isChosen ? choice.emitter : latestHeard(snapshot));

  const body = byId("methods");
  fill(
    body,
    snapshot.methods.map(({ method }) => method),
    (methods) =>
      methods.map((method) => {
        const onchange = () => {
          choice.method = method;
          changed();
        };
        const button = element("input", {
          type: "radio",
          name: "method",
          checked: method === snapshot.method,
          onchange,
        });
        const cells = [0, 1, 2].map(() => element("td", { className: "judged" }));
        return element(
          "tr",
          {},
          element("td", {}, element("label", {}, button, methodKey(method), method)),
          ...cells,
        );
      }),
  );
  snapshot.methods.forEach((tally, row) => {
    const texts = [
      format.distance(tally.error_m),
      format.percent(tally.inside),
      format.percent(tally.in_polygon),
    ];
    texts.forEach((text, column) => setText(body.rows[row].cells[column + 1], text));
  });
  const series = snapshot.methods.map(({ method, curve }) => ({
    curve,
    colour: METHOD_COLOURS[method],
    dash: METHOD_DASHES[method],
  }));
  drawErrors(byId("fix-errors"), series, snapshot.tally_from_s ?? NaN);
}

let heard = null;

/** It stays with an emitter for as long as that is among the bearings shown, or it would flicker. */
function latestHeard({ bearings, fixes }) {
  const among = (table) => table.rows.some(({ emitter }) => emitter === heard);
  if (!among(fixes) || (bearings.count && !among(bearings))) heard = fixes.rows.at(-1)?.emitter;
  return heard;
}

/** Centred on the truth where there is one, so that it is the fix that moves. */
function drawLoupe(snapshot, emitter) {
  const own = (row) => row.emitter === emitter;
  const fix = snapshot.chosenFixes.find(own) ?? snapshot.fixes.rows.find(own);
  if (!fix) return loupe.clear();
  const truth = snapshot.emitters.rows.find(({ owner }) => owner === emitter);
  const [east, north] = (truth ?? fix).at_m;
  const needed =
    Math.hypot(fix.at_m[0] - east, fix.at_m[1] - north) + (ellipseOf(fix.cov_m2).major || 0) || 1;
  if (needed > loupeRadius || needed < loupeRadius / 3) loupeRadius = 1.6 * needed;
  loupe.fit([east - loupeRadius, north - loupeRadius, east + loupeRadius, north + loupeRadius], 0, 0);
  const alone = { chosenFixes: snapshot.chosenFixes.filter(own), emitters: { rows: truth ? [truth] : [] } };
  drawLayers(loupe, { ...snapshot, ...alone }, new Set([emitter]), NOT_IN_LOUPE);
  loupe.pen.fillText(`Emitter ${snapshot.nameOf(emitter)}`, 8, 16);
}

function showTracking({ has, tracks, plots, selected, tracking }) {
  byId("tracking").hidden = !["plot", "selected_plot", "track"].some((name) => has.includes(name));
  byId("track-errors").hidden = !tracking?.curve.length;
  const coasting = tracks.rows.filter((track) => track.coasting).length;
  const ofWhich = (count, state) => (count ? `, ${format.count(count)} ${state}` : "");
  const figures = [
    ["Tracks", format.count(tracks.count) + ofWhich(coasting, "coasting")],
    ["Plots shown", format.count(plots.count) + ofWhich(selected.count, "selected")],
  ];
  if (tracking) {
    figures.push(
      ["Objects held", `${tracking.held} of ${tracking.objects}, and ${tracking.other} other`],
      ["Error", `${format.distance(tracking.rms_m)} RMS, ${format.percent(tracking.inside)} in ellipse`],
    );
    drawErrors(byId("track-errors"), [{ curve: tracking.curve, colour: COLOURS.track }]);
  }
  fill(byId("track-figures"), figures, definitions);
}
