// The clock of a file: pause, seek and speed. It is the page's own, so each tab has its own time.

import { byId, element, setText } from "./dom.js";
import { duration } from "./format.js";

const SPEEDS = [0.25, 1, 2, 5, 10, 30, 100, 1000];
const LONGEST_PLAY_S = 300; // the first speed is chosen to keep within this, up to ten times real time
const LONGEST_WAIT_S = 3; // a longer silence is stepped over

export class Player {
  time = null;
  playing = true;
  file = null;

  constructor(changed) {
    this.changed = changed;
    byId("speed").append(...SPEEDS.map((value) => element("option", { value }, `${value}×`)));
    byId("play").onclick = () => this.toggle();
    byId("seek").oninput = ({ target }) => {
      const [first, last] = this.file.span_s;
      this.seek(first + target.value * (last - first));
    };
  }

  get speed() {
    return Number(byId("speed").value);
  }

  get atEnd() {
    return this.time >= this.file.span_s[1];
  }

  toggle() {
    if (!this.file) return;
    this.playing = !this.playing;
    this.seek(this.playing && this.atEnd ? this.file.span_s[0] : this.time);
  }

  seek(time) {
    if (!this.file) return;
    const [first, last] = this.file.span_s;
    this.time = Math.min(Math.max(time, first), last);
    this.tickedAt = performance.now();
    this.nextEvent = null;
    this.showControls();
    this.changed();
  }

  /** Moves the clock on, and gives the time to ask for. */
  advance() {
    const now = performance.now();
    if (this.file && this.playing) {
      const step = Math.min((now - this.tickedAt) / 1000, 1) * this.speed; // a hidden tab waits
      const isSilent =
        this.nextEvent !== null && this.nextEvent - this.time > LONGEST_WAIT_S * Math.max(this.speed, 2);
      this.time = Math.min(
        isSilent ? this.nextEvent - this.speed / 2 : this.time + step,
        this.file.span_s[1],
      );
      this.playing = !this.atEnd;
    }
    this.tickedAt = now;
    return this.time;
  }

  show({ file, time_s }) {
    byId("player").hidden = !file;
    if (file && String(file.span_s) !== String(this.file?.span_s)) {
      const [first, last] = file.span_s;
      byId("speed").value = SPEEDS.find(
        (speed) => speed >= 10 || (speed >= 1 && last - first <= LONGEST_PLAY_S * speed),
      );
      [this.time, this.playing] = [first, true];
    }
    this.file = file;
    this.nextEvent = time_s === this.time ? (file?.next_s ?? null) : null;
    if (file) this.showControls();
  }

  showControls() {
    const [first, last] = this.file.span_s;
    byId("seek").value = (this.time - first) / (last - first || 1);
    setText(byId("play"), this.playing ? "Pause" : "Play");
    setText(byId("elapsed"), `${duration(this.time - first)} / ${duration(last - first)}`);
  }
}
