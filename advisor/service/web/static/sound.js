// A sound for BOX, for GO and for the red band, once the button has switched it on.

import { keep, recall } from "./storage.js";

// Each note is [hertz, seconds], and 0 Hz is a rest. They differ in rhythm as well as in pitch.
const TUNES = {
  alarm: [[1400, 0.2], [900, 0.2], [1400, 0.2], [900, 0.2], [1400, 0.2], [900, 0.2]],
  box: [[880, 0.15], [0, 0.1], [880, 0.15], [0, 0.1], [880, 0.15]],
  go: [[660, 0.15], [1320, 0.7]],
  test: [[880, 0.1]],
};
const VOLUME = 0.25;
const GAP_S = 0.3;

export class Sound {
  #button;
  #audio = null; // while it is switched on
  #heard = new Set();
  #freeAtS = 0;

  constructor(button) {
    this.#button = button;
    this.#switch(recall("localStorage", "sound") === "on");
    button.onclick = () => {
      if (this.#audio && this.#audio.state !== "running") this.#audio.resume();
      else this.#switch(!this.#audio);
      keep("localStorage", "sound", this.#audio ? "on" : "off");
      this.#play("test");
    };
  }

  /** Sounds each call and red band once, as it appears. Give it only live advice. */
  follow({ call, pit_lap }, warnings) {
    const cues = new Map(warnings.filter(({ alarm }) => alarm).map(({ alarm }) => [alarm, "alarm"]));
    if (call === "box" || call === "go") cues.set(call === "box" ? pit_lap : call, call);
    const fresh = [...cues].filter(([key]) => !this.#heard.has(key)).map(([, tune]) => tune);
    this.#heard = new Set(cues.keys());
    if (this.#audio?.state === "running") new Set(fresh).forEach((tune) => this.#play(tune));
  }

  #switch(on) {
    this.#audio?.close();
    this.#audio = on ? new AudioContext() : null;
    this.#freeAtS = 0;
    if (on) this.#audio.onstatechange = () => this.#label();
    this.#label();
  }

  /** After a reload a browser stays silent until it is touched, and the button must not hide that. */
  #label() {
    const state = !this.#audio ? "off" : this.#audio.state === "running" ? "on" : "blocked";
    this.#button.textContent = state === "blocked" ? "Tap for sound" : `Sound ${state}`;
    this.#button.dataset.sound = state;
  }

  #play(tune) {
    const audio = this.#audio;
    if (!audio) return;
    const volume = new GainNode(audio, { gain: VOLUME });
    volume.connect(audio.destination);
    let atS = Math.max(audio.currentTime, this.#freeAtS);
    for (const [frequency, lengthS] of TUNES[tune]) {
      if (frequency) {
        const note = new OscillatorNode(audio, { type: "square", frequency });
        note.connect(volume);
        note.start(atS);
        note.stop(atS + lengthS);
      }
      atS += lengthS;
    }
    this.#freeAtS = atS + GAP_S;
  }
}
