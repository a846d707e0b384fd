// The demo's controls. They show what the server has, except while the user is changing them.

import { byId, element, fill, setText } from "./dom.js";
import { degrees, percent } from "./format.js";

const READOUTS = { sigma_deg: degrees, outlier_rate: percent, window: null, censoring: null };
const WINDOWS = [5, 10, 20, 40, 64];
const SETTLE_MS = 1000;
let touchedAt = -Infinity;

function showReadout(name) {
  if (READOUTS[name]) setText(byId(name).nextElementSibling, READOUTS[name](Number(byId(name).value)));
}

for (const name of Object.keys(READOUTS)) {
  const control = byId(name);
  control.onpointerdown = control.oninput = () => {
    touchedAt = performance.now();
    showReadout(name);
  };
  control.onchange = () => {
    const value = Number.isNaN(Number(control.value)) ? control.value : Number(control.value);
    // If it does not arrive, the control springs back to what the server has.
    fetch("settings", { method: "POST", body: JSON.stringify({ [name]: value }) }).catch(() => {});
  };
}

export function showDemo({ demo }) {
  byId("demo").hidden = !demo;
  if (!demo || performance.now() - touchedAt < SETTLE_MS || byId("demo").matches(":active")) return;
  const { settings, longest_window } = demo;
  const windows = [...new Set([...WINDOWS, settings.window])]
    .filter((size) => size <= longest_window)
    .sort((a, b) => a - b);
  fill(byId("window"), windows, () => [
    ...windows.map((value) => element("option", { value }, `${value} bearings`)),
    element("option", { value: "all" }, "all bearings"),
  ]);
  for (const [name, value] of Object.entries(settings)) {
    if (byId(name).value !== String(value) && !byId(name).matches("select:focus")) byId(name).value = value;
    showReadout(name);
  }
}
