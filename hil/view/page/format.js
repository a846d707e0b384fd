// Numbers as people read them. What is unknown is a dash.

const DASH = "–";
const YEAR_S = 365 * 86400;
export const known = Number.isFinite;

const figures = (value) => value.toFixed(Math.abs(value) >= 99.5 ? 0 : Math.abs(value) >= 0.995 ? 1 : 2);
const orDash = (format) => (value) => (known(value) ? format(value) : DASH);

export const count = orDash((value) => value.toLocaleString("en"));
export const plain = orDash(figures);
export const percent = orDash((share) => `${(100 * share).toFixed(0)} %`);
export const degrees = orDash((value) => `${value.toFixed(1)}°`);
export const speed = orDash((mps) => `${figures(mps)} m/s (${figures(mps * 1.94384)} kn)`);
export const squawk = orDash((code) => code.toString(8).padStart(4, "0"));
export const address = orDash((code) => code.toString(16).toUpperCase().padStart(6, "0"));
export const latency = orDash((us) => (us < 1000 ? `${us.toFixed(0)} µs` : `${figures(us / 1000)} ms`));

export const distance = orDash((metres) => {
  if (metres >= 1e4) return `${figures(metres / 1000)} km`;
  return metres < 0.1 ? `${figures(metres * 1000)} mm` : `${figures(metres)} m`;
});

/** For rings, scales and axes, whose values are round already. */
export const roundDistance = (metres) =>
  metres >= 1000 ? `${+(metres / 1000).toPrecision(6)} km` : `${+metres.toPrecision(6)} m`;

export const duration = orDash((seconds) => {
  const whole = Math.floor(Math.max(seconds, 0));
  const [days, rest] = [Math.floor(whole / 86400), new Date((whole % 86400) * 1000).toISOString()];
  return (days ? `${days} d ` : "") + rest.slice(whole < 3600 ? 14 : 11, 19);
});

/** A time large enough to be a date, or a time of day, is shown as one. */
export const time = orDash((seconds) => {
  if (seconds > 10 * YEAR_S)
    return `${new Date(seconds * 1000).toISOString().slice(0, 21).replace("T", " ")} UTC`;
  return seconds < 3600
    ? `${seconds.toFixed(1)} s`
    : `${duration(seconds)}.${Math.floor((10 * seconds) % 10)}`;
});

export const azimuthOf = (east, north) => ((Math.atan2(east, north) * 180) / Math.PI + 360) % 360;

export const latLon = (lat, lon) =>
  known(lat)
    ? `${Math.abs(lat).toFixed(5)}° ${lat < 0 ? "S" : "N"}, ${Math.abs(lon).toFixed(5)}° ${lon < 0 ? "W" : "E"}`
    : DASH;

/** The least of 1, 2, 5, 10, 20... that is not below a value. */
export function roundUp(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return decade * [1, 2, 5, 10].find((step) => step * decade >= value * (1 - 1e-9));
}
