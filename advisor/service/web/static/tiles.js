// The figures beside the call: clock, flag, laps, energy, temperature, and this lap's targets.

import { planned } from "./course.js";
import { html } from "./dom.js";
import { FLAGS, celsius, clock, count, fixed, lapTime, minutes, percent, signed } from "./format.js";

// Plans run the pack right up to its limit, and sensors read in whole degrees.
const OVER_LIMIT_K = 0.5;
const EARLY_FLAG_S = 60;
// A timed race can run on for the leader's last lap, the car's own, and one more.
const LATE_FLAG_LAPS = 3;

export function tiles(advice, now, unit) {
  const { basis } = advice;
  const [energy, time] = basis.in_pit
    ? ["Out-lap energy", "Out-lap time"]
    : ["Energy target", "Lap time target"];
  const where = basis.in_pit ? "in the pit" : `on lap ${basis.laps + 1}`;
  const place = advice.place && html("strong", { id: "place" }, `P${advice.place} `);
  const stops = html("span", { id: "stops-done" }, stopsDone(basis.stops_done));
  const target = withUnit(advice.target_kwh, unit.figure, unit.name);
  return [
    clockTile(advice, now),
    flagTile(advice, now),
    tile("laps", "Laps done", basis.laps, [place, advice.call !== "finished" && `${where}, `, stops]),
    tile("energy", "Energy", percent(now.soe), [gauge(now.soe)]),
    advice.battery_max_c != null && heatTile(advice),
    tile("target-kwh", energy, target, lastEnergy(advice.last_lap, unit)),
    tile("target-lap", time, lapTime(advice.target_lap_s), lastTime(advice.last_lap)),
  ];
}

const stopsDone = (done) => (done == null ? "stops unknown" : done ? count(done, "stop") : "no stops");

export const tile = (id, label, value, notes, attributes = {}) =>
  html(
    "div",
    { id, class: "tile", ...attributes },
    html("h2", {}, label),
    html("p", { class: "value" }, value),
    html("p", { class: "note" }, notes),
  );

export const withUnit = (value, figure, name) => [
  figure(value),
  value != null && html("small", {}, ` ${name}`),
];

export const degrees = (value) => withUnit(value, (known) => fixed(known, 0), "°C");

/** A race over a number of laps may end long before or after time is up: then the plan says when. */
function clockTile(advice, now) {
  const timeUpS = advice.basis.race_time_s + advice.basis.remaining_s;
  const plannedS = planned(advice).at(-1)?.endS ?? timeUpS;
  const overS = plannedS - timeUpS;
  const byPlan = overS < -EARLY_FLAG_S || overS > LATE_FLAG_LAPS * (advice.target_lap_s ?? Infinity);
  const leftS = Math.max(0, Math.ceil((byPlan ? plannedS : timeUpS) - now.race_time_s));
  const label = byPlan ? "Time left, about" : "Time left";
  return tile("clock", label, clock(leftS), `${clock(now.race_time_s)} run`);
}

function heatTile({ basis, battery_max_c }) {
  const over = basis.battery_c > battery_max_c + OVER_LIMIT_K;
  const note = [over && html("strong", {}, "OVER "), `limit ${celsius(battery_max_c)}`];
  return tile("heat", "Battery", degrees(basis.battery_c), note, { "data-over": over ? "" : null });
}

const gauge = (soe) =>
  html("span", { class: "gauge" }, html("i", { style: `width: ${soe * 100}%` }));

function flagTile({ basis }, now) {
  const { name, short } = FLAGS[basis.flag];
  const greenInS = basis.caution_end_s == null ? 0 : basis.caution_end_s - now.race_time_s;
  const outlook = greenInS > 0 ? `green in ~${minutes(greenInS)}` : basis.pit_open && "pit open";
  const notes = [!basis.pit_open && html("strong", {}, "PIT CLOSED"), " ", outlook];
  const label = ["green", "chequered"].includes(basis.flag) ? "Flag" : name;
  const value = basis.flag === "chequered" ? name : short.toUpperCase();
  return tile("flag", label, value, notes, { "data-flag": basis.flag });
}

function lastEnergy(lap, { figure, perKwh, digits }) {
  if (lap?.used_kwh == null) return [];
  const off = (lap.used_kwh - lap.target_kwh) * perKwh;
  const miss = lap.target_kwh != null && against(off, digits, ["under", "over"]);
  return [`last ${figure(lap.used_kwh)}`, miss];
}

function lastTime(lap) {
  if (!lap) return [];
  const off = lap.lap_s - lap.target_lap_s;
  return [`last ${lapTime(lap.lap_s)}`, lap.target_lap_s != null && against(off, 1, ["fast", "slow"])];
}

function against(off, digits, [below, above]) {
  const miss = signed(off, digits);
  const words = Number(miss) === 0 ? "on target" : `${miss} ${off > 0 ? above : below}`;
  return html("strong", {}, ` ${words}`);
}
