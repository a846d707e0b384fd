// The tracks as a table. Its rows are kept and rewritten, so that a click finds the row that it began on.

import * as format from "./format.js";
import { byId, element, setText } from "./dom.js";

const MOST_ROWS = 60;
const CELL_CLASSES = ["", "coded", "coded", "", "", "judged"];

export function showTrackList(snapshot, chosen) {
  const table = byId("track-list");
  const [body] = table.tBodies;
  const tracks = snapshot.tracks.rows.slice(0, MOST_ROWS);
  table.hidden = !tracks.length;
  table.classList.toggle("unjudged", !snapshot.tracking);
  table.classList.toggle(
    "uncoded",
    !tracks.some(({ squawk, alt_m }) => format.known(squawk) || format.known(alt_m)),
  );
  while (body.rows.length > tracks.length) body.deleteRow(-1);
  tracks.forEach((track, index) => {
    const cells = () => CELL_CLASSES.map((className) => element("td", { className }));
    const row = body.rows[index] ?? body.appendChild(element("tr", {}, ...cells()));
    const texts = [
      snapshot.nameOf(track.track),
      format.squawk(track.squawk),
      format.count(Math.round(track.alt_m) + 0),
      format.plain(Math.hypot(...track.velocity_mps)),
      format.degrees(format.azimuthOf(...track.velocity_mps)),
      format.distance(track.error_m),
    ];
    texts.forEach((text, column) => setText(row.cells[column], text));
    row.classList.toggle("coasting", Boolean(track.coasting));
    row.onclick = () => chosen(track);
  });
}
