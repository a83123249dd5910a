// The small print: the forecast, warnings, plan changes and what has been learnt of the car.

import { html } from "./dom.js";
import { clock, count, signed, trimmed } from "./format.js";

function proof({ status, gap_laps }) {
  if (gap_laps == null) return "not proved best";
  if (status === "optimal" && gap_laps < 0.005) return "proved best";
  return `within ${count(Math.max(Number(gap_laps.toFixed(2)), 0.01), "lap")} of the best`;
}

export function outlook(advice) {
  if (advice?.total_laps == null || advice.call === "finished") return null;
  const { total_laps, total_laps_range, stops_left, solver } = advice;
  const [low, high] = (total_laps_range ?? []).map((laps) => trimmed(laps));
  const parts = [
    `forecast ${count(total_laps, "lap")}${low === high ? "" : `, or ${low} to ${high} with cautions`}`,
    stops_left != null && `${stops_left ? count(stops_left, "stop") : "no stop"} left`,
    solver && proof(solver),
  ];
  return parts.filter(Boolean).join(" · ");
}

export function warnings(pulse) {
  const all = pulse?.warnings ?? [];
  const gravestFirst = [...all.filter(({ alarm }) => alarm), ...all.filter(({ alarm }) => !alarm)];
  const items = gravestFirst.map(warning);
  const rejected = Object.entries(pulse?.status.rejected ?? {}).map(([code, n]) => `${code} ${n}`);
  if (rejected.length) items.push(html("li", {}, `Rejected input: ${rejected.join(", ")}.`));
  return orNone(items);
}

const warning = ({ text, alarm, remedy }) =>
  html(
    "li",
    { class: alarm ? "warning grave" : "warning" },
    html("strong", {}, text),
    // Remedies are written for the docs too, where keys stand in backticks.
    remedy && html("p", { class: "remedy" }, remedy.replaceAll("`", "").replace(/\.?$/, ".")),
  );

export function changes(history) {
  const entry = ({ race_time_s, lap, reason }) =>
    html("li", {}, html("time", {}, `${clock(race_time_s)} L${lap}`), html("span", {}, reason));
  return orNone((history?.changes ?? []).map(entry).reverse());
}

export function learnt(car, unit) {
  if (!car) return null;
  const off = (ratio) => `${signed((ratio - 1) * 100, 1)}%`;
  const rows = {
    "Lap time vs map": off(car.pace),
    "Energy vs map": off(car.thirst),
    "Driver vs target": off(car.overshoot),
    "Charger power": off(car.charger),
    "Pit loss vs map": `${signed(car.pit_loss_s, 1)} s`,
    "Lap scatter": unit.amount(car.noise_kwh),
    Reserve: unit.amount(car.reserve_kwh),
  };
  return Object.entries(rows).map(([name, value]) => [html("dt", {}, name), html("dd", {}, value)]);
}

export const learntFrom = (car) => car && `from ${count(car.laps, "clean lap")}`;

export const orNone = (items) => (items.length ? items : html("li", { class: "empty" }, "None."));
