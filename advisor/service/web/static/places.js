// Our place in the class, lap by lap, with first at the top.

import { frame, levels, line, measure, scale, text, ticks } from "./chart.js";
import { show } from "./dom.js";

const STEPS = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000];

/** `places` holds [lap, place]. */
export function drawPlaces(box, places) {
  const size = measure(box);
  const { em, width, height } = size;
  const across = [3.8 * em, width - 1.2 * em];
  const laps = [places[0][0] - 1, places.at(-1)[0]];
  const lowest = Math.max(3, ...places.map(([, place]) => place));
  const x = scale(laps, across);
  const y = scale([1, lowest], [0.8 * em, height - 2.2 * em]);
  const marks = new Set([1, ...ticks([1, lowest], STEPS, 6)]);
  const steps = places.flatMap(([lap, place]) => [lap - 1, lap].map((at) => [x(at), y(place)]));
  const parts = [
    levels([...marks], y, across, (place) => `P${place}`),
    ticks(laps, STEPS, width / (5 * em)).map((lap) => text(x(lap), height - 0.6 * em, lap)),
    line(steps, "measured"),
  ];
  show(box, frame(size, `Place by lap, ending P${places.at(-1)[1]}`, parts));
}
