// Drivers, stints and stops above, energy and temperature below, on one race clock, with cautions
// shaded across them all.

import { block, frame, levels, line, measure, rule, scale, text, ticks } from "./chart.js";
import { course, planned } from "./course.js";
import { show, svg } from "./dom.js";
import { FLAGS, celsius, clock, count, minutes, percent, trimmed } from "./format.js";

const STEPS_S = [1, 5, 10, 15, 30, 60, 120, 180, 240, 360, 720, 1440].map((min) => min * 60);
const LETTER_EM = 0.62;
const PLOT_GAP_EM = 1.1;

/** `whatIf`, if there is one, is a plan to draw under the standing one. */
export function drawTimeline(box, race, whatIf) {
  if (!race) return show(box);
  const size = measure(box);
  const { em, width, height } = size;
  const { nowS, endS: raceEndS, spans, cautions, turns, energy, heat } = course(race);
  const others = whatIf ? planned(whatIf) : [];
  const endS = Math.max(raceEndS, others.at(-1)?.endS ?? 0);
  const across = [3.8 * em, width - 1.2 * em];
  const x = scale([0, endS], across);
  const bottom = height - 1.6 * em;
  const stops = spans.filter((span) => span.kind === "stop");

  // Lanes stack down from the top, and the plots share what is left.
  let top = 1.5 * em;
  const lane = (name, heightEm, draw) => {
    const band = [top, (top += heightEm * em)];
    return [text(across[0] - 6, middle(band), name, "end"), draw(band)];
  };
  const lanes = [
    turns.length > 0 && lane("driver", 1.3, (band) => turns.map((each) => turn(each, x, band, em))),
    lane("laps", 1.8, (band) => spans.map((span) => bar(span, nowS, x, band, em))),
    stops.length > 0 &&
      lane("box", 1.5, (band) => labels(stops, x, middle(band), 2.6 * em, stopLabel)),
    whatIf &&
      lane("what if", 1.5, (band) =>
        svg("g", { class: "what-if" }, others.map((span) => bar(span, 0, x, band, em))),
      ),
  ];
  top += 0.7 * em;
  const split = heat ? middle([top, bottom - PLOT_GAP_EM * em]) : bottom;
  const parts = [
    cautions.map((caution) => shade(caution, x, bottom, em)),
    ticks([0, endS], STEPS_S, width / (6 * em)).map((timeS) => [
      rule(x(timeS), bottom, x(timeS), bottom + 0.3 * em),
      text(x(timeS), bottom + em, clock(timeS).slice(0, -3)),
    ]),
    labels(cautions, x, 0.45 * em, 2.4 * em, ({ flag }) => FLAGS[flag].short, "small"),
    lanes,
    energyPlot(energy, x, across, [split, top], heat ? [0, 1] : [0, 0.5, 1]),
    heat && heatPlot(heat, race.advice.battery_max_c, x, across, [bottom, split + PLOT_GAP_EM * em]),
    energy.forecast.length > 0 && rule(x(nowS), top - 0.2 * em, x(nowS), bottom, "now"),
  ];
  show(box, frame(size, "Stints, stops and energy over the race, done and planned", parts));
}

const middle = ([from, to]) => (from + to) / 2;

const stopLabel = ({ lap, isEstimate }) => (isEstimate ? `~${lap}` : lap);

const points = (samples, x, y) => samples.map(([timeS, level]) => [x(timeS), y(level)]);

function energyPlot({ measured, forecast }, x, across, band, marks) {
  const y = scale([0, 1], band);
  const ground = (samples) => samples.map(([timeS]) => [timeS, 0]);
  const area = [...ground(measured.slice(0, 1)), ...measured, ...ground(measured.slice(-1))];
  return [
    levels(marks, y, across, percent),
    line(points(area, x, y), "area"),
    line(points(forecast, x, y), "planned"),
    line(points(measured, x, y), "measured"),
  ];
}

function heatPlot({ measured, forecast }, maxC, x, across, band) {
  const all = [...measured, ...forecast].map(([, degrees]) => degrees);
  const lowC = 5 * Math.floor(Math.min(maxC - 5, ...all) / 5);
  const y = scale([lowC, Math.max(maxC, ...all)], band);
  return svg(
    "g",
    { class: "heat" },
    levels([lowC], y, across, celsius),
    svg("g", { class: "limit" }, levels([maxC], y, across, celsius)),
    line(points(forecast, x, y), "planned"),
    line(points(measured, x, y), "measured"),
  );
}

/** A driver's name, cut to the room that the turn has. */
function turn({ driver, startS, endS }, x, [top, bottom], em) {
  const [left, right] = [x(startS), x(endS)];
  const letters = Math.max(0, Math.floor((right - left - 0.5 * em) / (LETTER_EM * em)));
  return [
    block(left, left + 2, top + 0.15 * em, bottom, "turn", `${driver} from ${clock(startS)}`),
    text(left + 0.35 * em, middle([top, bottom]), [...driver].slice(0, letters).join(""), "name"),
  ];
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
function bar({ kind, startS, endS, laps, lap, isEstimate }, nowS, x, [top, bottom], em) {
  const [left, right] = [x(startS), x(endS)];
  const inset = kind === "stop" ? 0.3 * (bottom - top) : 0;
  const what = kind === "stop" ? `Stop on lap ${lap}` : laps > 0 ? count(laps, "lap") : "Stint";
  const tip = `${what}: ${isEstimate ? "about " : ""}${minutes(endS - startS)} from ${clock(startS)}`;
  const label = kind === "stint" && laps > 0 ? trimmed(laps) : "";
  const part = (to, state) => block(left, to, top + inset, bottom - inset, `${kind} ${state}`, tip);
  return [
    endS > nowS && part(right, "ahead"),
    startS < nowS && part(x(Math.min(endS, nowS)), isEstimate ? "done estimate" : "done"),
    right - left > (LETTER_EM * label.length + 0.2) * em &&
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
