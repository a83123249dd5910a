// One figure of each lap, against its target.

import { frame, levels, line, measure, scale, text, ticks } from "./chart.js";
import { html, show, svg } from "./dom.js";

// 1, 2 and 5 in each decade, from a small car's tenth of a Wh to a long race's thousand laps.
const STEPS = [-4, -3, -2, -1, 0, 1, 2, 3].flatMap((power) => [1, 2, 5].map((n) => n * 10 ** power));

/** `laps` holds [lap, value, target, isEstimate]; the value or the target may be null. */
export function drawLaps(box, label, laps, format) {
  const driven = laps.filter(([, value]) => value != null);
  if (!driven.length) return show(box, html("p", { class: "empty" }, "Not measured."));
  const size = measure(box);
  const { em, width, height } = size;
  const across = [3.8 * em, width - 1.2 * em];
  const range = usualRange(driven.map(([, value]) => value));
  const lapRange = [laps[0][0] - 1, laps.at(-1)[0]];
  const x = scale(lapRange, across);
  const y = scale(range, [height - 1.8 * em, 0.6 * em]);
  const dot = ([lap, value, , isEstimate]) => {
    const kind = isEstimate || value < range[0] || value > range[1] ? "dot beyond" : "dot";
    const tip = svg("title", {}, `Lap ${lap}: ${isEstimate ? "about " : ""}${format(value)}`);
    return svg("circle", { cx: x(lap), cy: y(value), r: 2.5, class: kind }, tip);
  };
  const targets = laps.filter(([, , target]) => target != null);
  const wholeSteps = STEPS.filter(Number.isInteger);
  const parts = [
    levels(ticks(range, STEPS, 5), y, across, format),
    ticks(lapRange, wholeSteps, width / (5 * em)).map((lap) => text(x(lap), height - 0.6 * em, lap)),
    line(targets.map(([lap, , target]) => [x(lap), y(target)]), "planned"),
    driven.map(dot),
  ];
  show(box, frame(size, label, parts));
}

/** A stop or a safety car would flatten every other lap, so only those near the median set it. */
function usualRange(values) {
  const median = [...values].sort((a, b) => a - b)[values.length >> 1];
  const usual = values.filter((value) => Math.abs(value - median) <= 0.25 * Math.abs(median));
  const margin = 0.02 * Math.abs(median) || 1;
  return [Math.min(...usual) - margin, Math.max(...usual) + margin];
}
