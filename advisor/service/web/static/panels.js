// The small print: the forecast, warnings, plan changes and what has been learnt of the car.

import { html } from "./dom.js";
import { clock, count, fixed, signed, trimmed } from "./format.js";

export function outlook(advice) {
  if (advice?.total_laps == null || advice.call === "finished") return null;
  const spread = advice.spread_laps >= 0.05 ? ` ± ${fixed(advice.spread_laps, 1)}` : "";
  const laps = `forecast ${trimmed(advice.total_laps)}${spread} laps`;
  return advice.stops_left == null ? laps : `${laps} · ${count(advice.stops_left, "stop")} left`;
}

export function warnings(advice, status) {
  const all = [...(advice?.warnings ?? []), ...(status?.warnings ?? [])];
  const texts = new Set(all.map((warning) => warning.text));
  const rejected = Object.entries(status?.rejected ?? {}).map(([code, n]) => `${code} ${n}`);
  const items = [...texts].map((text) => html("li", { class: "warning" }, text));
  if (rejected.length) items.push(html("li", {}, `Rejected input: ${rejected.join(", ")}.`));
  return orNone(items);
}

export function changes(history) {
  const entry = ({ race_time_s, lap, reason }) =>
    html("li", {}, html("time", {}, `${clock(race_time_s)} L${lap}`), html("span", {}, reason));
  return orNone((history?.changes ?? []).map(entry).reverse());
}

export function learnt(car) {
  if (!car) return null;
  const off = (ratio) => `${signed((ratio - 1) * 100, 1)}%`;
  const rows = {
    "Lap time vs map": off(car.pace),
    "Energy vs map": off(car.thirst),
    "Driver vs target": off(car.overshoot),
    "Charger power": off(car.charger),
    "Pit loss vs map": `${signed(car.pit_loss_s, 1)} s`,
    "Lap scatter": `${fixed(car.noise_kwh, 2)} kWh`,
    Reserve: `${fixed(car.reserve_kwh, 2)} kWh`,
  };
  return Object.entries(rows).map(([name, value]) => [html("dt", {}, name), html("dd", {}, value)]);
}

export const learntFrom = (car) => car && `from ${count(car.laps, "clean lap")}`;

export const orNone = (items) => (items.length ? items : html("li", { class: "empty" }, "None."));
