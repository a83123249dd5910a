// The figures beside the call: clock, laps, energy, flag, and this lap's targets.

import { html } from "./dom.js";
import { FLAGS, clock, fixed, lapTime, minutes, percent, signed } from "./format.js";

export function tiles(advice, now) {
  const { basis } = advice;
  const leftS = basis.remaining_s - (now.race_time_s - basis.race_time_s);
  const [energy, time] = basis.in_pit
    ? ["Out-lap energy", "Out-lap time"]
    : ["Energy target", "Lap time target"];
  const where = basis.in_pit ? "in the pit" : `on lap ${basis.laps + 1}`;
  return [
    tile("clock", "Time left", clock(Math.max(0, Math.ceil(leftS))), [
      `${clock(now.race_time_s)} run`,
    ]),
    flagTile(advice, now),
    tile("laps", "Laps done", basis.laps, advice.call === "finished" ? null : where),
    tile("energy", "Energy", percent(now.soe), [gauge(now.soe)]),
    tile("target-kwh", energy, kwh(advice.target_kwh), lastEnergy(advice.last_lap)),
    tile("target-lap", time, lapTime(advice.target_lap_s), lastTime(advice.last_lap)),
  ];
}

export const tile = (id, label, value, notes, attributes = {}) =>
  html(
    "div",
    { id, class: "tile", ...attributes },
    html("h2", {}, label),
    html("p", { class: "value" }, value),
    html("p", { class: "note" }, notes),
  );

const kwh = (value) => [fixed(value, 2), value != null && html("small", {}, " kWh")];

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

function lastEnergy(lap) {
  if (lap?.used_kwh == null) return [];
  const miss = against(lap.used_kwh, lap.target_kwh, 2, ["under", "over"]);
  return [`last ${fixed(lap.used_kwh, 2)}`, miss];
}

function lastTime(lap) {
  if (!lap) return [];
  return [`last ${lapTime(lap.lap_s)}`, against(lap.lap_s, lap.target_lap_s, 1, ["fast", "slow"])];
}

function against(value, target, digits, [below, above]) {
  if (target == null) return null;
  const miss = signed(value - target, digits);
  const words = Number(miss) === 0 ? "on target" : `${miss} ${value > target ? above : below}`;
  return html("strong", {}, ` ${words}`);
}
