// Stints and stops above, energy below, on one race clock, with cautions shaded across both.

import { block, frame, levels, line, measure, rule, scale, text, ticks } from "./chart.js";
import { course } from "./course.js";
import { show } from "./dom.js";
import { FLAGS, clock, count, minutes, percent, trimmed } from "./format.js";

const STEPS_S = [1, 5, 10, 15, 30, 60, 120, 180, 240, 360, 720, 1440].map((min) => min * 60);

export function drawTimeline(box, race) {
  if (!race) return show(box);
  const size = measure(box);
  const { em, width, height } = size;
  const { nowS, endS, spans, cautions, measured, forecast } = course(race);
  const across = [3.2 * em, width - 1.2 * em];
  const lane = [1.5 * em, 3.6 * em];
  const [top, bottom] = [5.7 * em, height - 1.6 * em];
  const x = scale([0, endS], across);
  const y = scale([0, 1], [bottom, top]);
  const points = (samples) => samples.map(([timeS, soe]) => [x(timeS), y(soe)]);
  const ground = (samples) => samples.map(([timeS]) => [x(timeS), bottom]);
  const stops = spans.filter((span) => span.kind === "stop");
  const parts = [
    cautions.map((caution) => shade(caution, x, bottom, em)),
    levels([0, 0.5, 1], y, across, percent),
    ticks([0, endS], STEPS_S, width / (6 * em)).map((timeS) => [
      rule(x(timeS), bottom, x(timeS), bottom + 0.3 * em),
      text(x(timeS), bottom + em, clock(timeS).slice(0, -3)),
    ]),
    text(across[0] - 6, (lane[0] + lane[1]) / 2, "laps", "end"),
    text(across[0] - 6, lane[1] + 0.9 * em, "box", "end"),
    spans.map((span) => bar(span, nowS, x, lane, em)),
    labels(cautions, x, 0.45 * em, 2.4 * em, ({ flag }) => FLAGS[flag].short, "small"),
    labels(stops, x, lane[1] + 0.9 * em, 2.6 * em, ({ lap }) => lap),
    line([...ground(measured.slice(0, 1)), ...points(measured), ...ground(measured.slice(-1))], "area"),
    line(points(forecast), "planned"),
    line(points(measured), "measured"),
    forecast.length > 0 && rule(x(nowS), top - 0.2 * em, x(nowS), bottom, "now"),
  ];
  show(box, frame(size, "Stints, stops and energy over the race, done and planned", parts));
}

function shade({ flag, startS, endS }, x, bottom, em) {
  const [left, right] = [x(startS), x(endS)];
  const tip = `${FLAGS[flag].name} from ${clock(startS)}`;
  return [
    block(left, right, 1.2 * em, bottom, `caution ${flag}`, tip),
    block(left, right, em, 1.25 * em, `caution-cap ${flag}`),
  ];
}

/** Solid as far as the car has come, and hollow from there on. */
function bar({ kind, startS, endS, laps, lap }, nowS, x, [top, bottom], em) {
  const [left, right] = [x(startS), x(endS)];
  const inset = kind === "stop" ? 0.65 * em : 0;
  const what = kind === "stop" ? `Stop on lap ${lap}` : laps > 0 ? count(laps, "lap") : "Stint";
  const tip = `${what}: ${minutes(endS - startS)} from ${clock(startS)}`;
  const label = kind === "stint" && laps > 0 ? trimmed(laps) : "";
  const part = (to, state) => block(left, to, top + inset, bottom - inset, `${kind} ${state}`, tip);
  return [
    endS > nowS && part(right, "ahead"),
    startS < nowS && part(x(Math.min(endS, nowS)), "done"),
    right - left > (0.62 * label.length + 0.2) * em &&
      text((left + right) / 2, (top + bottom) / 2, label, "strong"),
  ];
}

/** A label at the middle of each span, less those that would overprint the one before. */
function labels(spans, x, y, room, words, kind) {
  let free = x(0) + room / 4;
  return spans.map((span) => {
    const middle = x((span.startS + span.endS) / 2);
    if (middle < free) return null;
    free = middle + room;
    return text(middle, y, words(span), kind);
  });
}
