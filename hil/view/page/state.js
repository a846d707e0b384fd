// Says whether what is shown can be believed.

import { byId, setText } from "./dom.js";
import { duration } from "./format.js";

const STALE_AFTER_S = 3; // a daemon sends its status every second
const IDLE_AFTER_S = 10;

/** The badge's text and class, and a notice to lay over the scope. */
function stateOf(snapshot, unreachableForS, playing) {
  if (unreachableForS !== null) {
    return [
      "Reconnecting",
      "bad",
      `No answer from the view's server for ${duration(unreachableForS)}. The picture is stale.`,
    ];
  }
  const { file, live, demo } = snapshot;
  if (file) return [playing ? "Playing" : "Paused", ""];
  if (demo?.starting) {
    return [
      "Starting",
      "warn",
      "The daemon is starting. The very first start compiles its kernels, which takes a minute or two.",
    ];
  }
  if (live.silent_s === null)
    return ["Waiting", "warn", "Nothing has come over the link yet. Is the daemon running?"];
  if (live.silent_s > STALE_AFTER_S) {
    return [
      "Stale",
      "bad",
      `Nothing has come over the link for ${duration(live.silent_s)}. The picture is stale.`,
    ];
  }
  if (live.idle_s === null)
    return ["No data", "warn", "The daemon is running, and has reported nothing yet."];
  if (live.idle_s > IDLE_AFTER_S) return [`No data for ${duration(live.idle_s)}`, "warn"];
  if (live.lacks_measurements) {
    return [
      "Live",
      "",
      "To see plots and bearings too, end the daemon's output link with ?send=reports,status,measurements",
    ];
  }
  if (live.unplaced_truth)
    return ["Live", "", "The truth is in latitude and longitude, but the data is in local metres."];
  return ["Live", ""];
}

let dismissed = null;
byId("notice").onclick = ({ target }) => (dismissed = target.textContent);

export function showState(snapshot, unreachableForS, playing) {
  const [text, severity, notice = ""] = stateOf(snapshot, unreachableForS, playing);
  setText(byId("state"), text);
  byId("state").className = severity;
  setText(byId("notice"), notice);
  byId("notice").hidden = !notice || notice === dismissed;
  document.body.classList.toggle("stale", severity === "bad");
}
