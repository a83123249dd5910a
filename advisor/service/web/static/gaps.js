// The gaps to the cars around us, over the race. We are the level line, and above it is ahead.

import { frame, levels, line, measure, rule, scale, text, ticks } from "./chart.js";
import { html, show, svg } from "./dom.js";
import { clock, signed } from "./format.js";

const GAP_STEPS_S = [1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1200, 3600];
const TIME_STEPS_S = [300, 600, 900, 1800, 3600, 7200, 14400, 28800];

/** Each trace has a `car` and `points` of [race time, seconds behind us]. The first is ours. */
export function drawGaps(box, [ours, ...rivals], watched) {
  const traces = rivals.filter(({ points }) => points.length > 1);
  if (!traces.length) return show(box, html("p", { class: "empty" }, "No gaps yet."));
  const size = measure(box);
  const { em, width, height } = size;
  const points = traces.flatMap((trace) => trace.points);
  const times = [Math.min, Math.max].map((end) => end(...points.map(([timeS]) => timeS)));
  const gaps = usualRange(points.map(([, gapS]) => gapS));
  const across = [3.8 * em, width - 3.2 * em];
  const x = scale(times, across);
  const y = scale(gaps, [0.8 * em, height - 2 * em]);
  const kind = (car) => (car === watched ? "watched" : car === ours.car ? "ours" : "rival");
  const ends = [ours, ...traces].map(({ car, points }) => ({ car, at: y(points.at(-1)[1]) }));
  const parts = [
    levels(ticks(gaps, GAP_STEPS_S, 6), y, across, (gapS) => signed(gapS, 0)),
    ticks(times, TIME_STEPS_S, width / (6 * em)).map((timeS) =>
      text(x(timeS), height - 0.6 * em, clock(timeS).slice(0, -3)),
    ),
    traces.toReversed().map(({ car, points }) =>
      svg(
        "g",
        { class: kind(car) },
        svg("title", {}, `#${car}`),
        line(points.map(([timeS, gapS]) => [x(timeS), y(gapS)]), ""),
      ),
    ),
    rule(across[0], y(0), across[1], y(0), "now"),
    spaced(ends, em, height - 2 * em).map(({ car, at }) =>
      text(across[1] + 6, at, `#${car}`, `name ${kind(car)}`),
    ),
  ];
  show(box, frame(size, "Gaps to the cars around us", parts));
}

/** One car in the garage must not flatten the rest. */
function usualRange(gapsS) {
  const sorted = gapsS.toSorted((a, b) => a - b);
  const [low, high] = [0.02, 0.98].map((share) => sorted[Math.floor(share * sorted.length)]);
  return [Math.min(low, -5) * 1.1, Math.max(high, 5) * 1.1];
}

/** Labels moved apart, in their order, and kept above `bottom`. */
function spaced(labels, room, bottom) {
  const sorted = labels.toSorted((a, b) => a.at - b.at);
  let last = -Infinity;
  for (const label of sorted) last = label.at = Math.max(label.at, last + room);
  last = bottom + room;
  for (const label of sorted.toReversed()) last = label.at = Math.min(label.at, last - room);
  return sorted;
}
