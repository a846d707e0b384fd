// Error over time, on a logarithmic axis.

import { COLOURS, begin, segment } from "./marks.js";
import { duration, roundDistance } from "./format.js";
import { freshPen } from "./viewport.js";

const [LEFT_PX, TOP_PX, BOTTOM_PX] = [42, 6, 14];
const MOST_DECADES = 5;

/** Each of the `series` has a `curve` of [time, error], a `colour`, and perhaps a `dash`. */
export function drawErrors(canvas, series, markedTime) {
  const pen = freshPen(canvas);
  const points = series.flatMap(({ curve }) => curve).filter(([, error]) => error > 0);
  if (!points.length) return;
  const [times, logs] = [points.map(([time]) => time), points.map(([, error]) => Math.log10(error))];
  const [first, last] = [Math.min(...times), Math.max(...times)];
  const high = Math.ceil(Math.max(...logs));
  const low = Math.max(Math.min(Math.floor(Math.min(...logs)), high - 1), high - MOST_DECADES);
  const [right, bottom] = [canvas.clientWidth - 1, canvas.clientHeight - BOTTOM_PX];
  const x = (time) => LEFT_PX + ((time - first) / (last - first || 1)) * (right - LEFT_PX);
  const y = (error) => bottom - (Math.max(Math.log10(error) - low, 0) / (high - low)) * (bottom - TOP_PX);

  pen.textAlign = "right";
  for (let decade = high; decade >= low; decade -= high - low > 4 ? 2 : 1) {
    const level = Math.round(y(10 ** decade)) + 0.5;
    begin(pen, COLOURS.grid);
    segment(pen, LEFT_PX, level, right, level);
    pen.stroke();
    begin(pen, COLOURS.quiet);
    pen.fillText(roundDistance(10 ** decade), LEFT_PX - 4, level + 3);
  }
  pen.fillText(`median error over ${duration(last - first)}`, right, bottom + 12);
  if (markedTime > first) {
    begin(pen, COLOURS.truth, { alpha: 0.6, dash: [2, 2] });
    segment(pen, x(markedTime), TOP_PX, x(markedTime), bottom);
    pen.stroke();
  }
  for (const { curve, colour, dash } of series) {
    begin(pen, colour, { width: 1.5, dash });
    for (const [time, error] of curve) pen.lineTo(x(time), y(error));
    pen.stroke();
  }
}
