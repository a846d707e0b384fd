// The strip along the bottom: latency against budget, drops and silent sensors.

import * as format from "./format.js";
import { byId, element, fill } from "./dom.js";

const figure = ([name, value, isBad]) =>
  element(
    "div",
    { className: "figure" },
    element("span", {}, name),
    element("span", { className: isBad ? "bad" : "" }, value),
  );

function latencyBar({ kind, median_us, p99_us, worst_us, budget_us, overruns, overran }) {
  // A frame of many records is allowed longer, so only the daemon can say that one overran.
  const state = overran && p99_us > budget_us ? "bad" : "";
  const used = element("div");
  used.style.width = `${Math.min(100, (100 * p99_us) / budget_us)}%`;
  const title =
    `Over the last second: median ${format.latency(median_us)}, worst ${format.latency(worst_us)}. ` +
    `Frames over budget since the start: ${format.count(overruns)}.`;
  return element(
    "div",
    { className: "figure", title },
    element("span", {}, kind),
    element("div", { className: `bar ${state}` }, used),
    element("span", { className: state }, `p99 ${format.latency(p99_us)} of ${format.latency(budget_us)}`),
  );
}

export function showHealth({ health, problems, file }) {
  const counted = (counts) =>
    Object.entries(counts).map(([name, count]) => [name, format.count(count), true]);
  const losses = [...counted(health?.drops ?? {}), ...counted(problems)];
  const figures = losses.length ? losses : [[file ? "Input problems" : "Drops", "none"]];
  if (health) {
    const { sensors, silent, links_down, fullest, uptime_s, resident_bytes } = health;
    figures.push(
      ["Sensors", `${format.count(sensors)}, ${silent.length || "none"} silent`, silent.length > 0],
      ...silent.map(([sensor, seconds]) => [
        `Sensor ${sensor}`,
        `silent for ${format.duration(seconds)}`,
        true,
      ]),
      ...(links_down ? [["Links down", format.count(links_down), true]] : []),
      ...(fullest?.[0] > 0.5
        ? [[`Table of ${fullest[1]}`, `${format.percent(fullest[0])} full`, fullest[0] > 0.9]]
        : []),
      ["Daemon", `up ${format.duration(uptime_s)}, ${(resident_bytes / 1e6).toFixed(0)} MB`],
    );
  }
  fill(byId("latency"), health?.latency.filter(({ kind }) => kind !== "heartbeat") ?? [], (kinds) =>
    kinds.map(latencyBar),
  );
  fill(byId("health-figures"), figures, (entries) => entries.map(figure));
}
