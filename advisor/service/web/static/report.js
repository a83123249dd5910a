// The post-race report: the result, what the car did, and every call.

import { byId, html, show, table } from "./dom.js";
import { breach } from "./drivers.js";
import { DASH, FLAGS, celsius, clock, count, energyUnit, fixed } from "./format.js";
import { lapTime, minutes, percent, signed, trimmed } from "./format.js";
import { drawLaps } from "./laps.js";
import { drawPlaces } from "./places.js";
import { offerThemes } from "./theme.js";
import { degrees, tile } from "./tiles.js";
import { drawTimeline } from "./timeline.js";

const CALLS = {
  stay_out: ({ pit_lap }) => `Stay out to lap ${pit_lap}`,
  box: ({ next_driver }) => (next_driver ? `Box, ${next_driver} next` : "Box"),
  charge: inTheBox,
  go: () => "Go",
  to_flag: () => "To the flag",
  finished: () => "Finished",
  none: () => "No advice",
};

function inTheBox({ stop_kind, charge_s, charge_to_soe }) {
  if (stop_kind === "swap") return "Swap";
  if (!charge_s) return "Hold";
  return `${stop_kind === "boost" ? "Boost" : "Charge"} to ${percent(charge_to_soe)}`;
}

function summary({ outcome, advice, history, hottest_c }) {
  const { laps, race_time_s, hindsight_laps, lost_s } = outcome;
  const total = (spans) =>
    spans.reduce((sum, span) => sum + (span.end_s ?? race_time_s) - span.start_s, 0);
  const ending = advice.call === "finished" ? "" : ", before the flag";
  const { stops, stops_done } = history;
  const about = stops.some((stop) => stop.is_estimate) || stops_done > stops.length ? "about " : "";
  const stopCount = stops_done ?? [stops.length, html("small", {}, " seen")];
  const lowest = Math.min(advice.basis.soe, ...history.energy.map(([, soe]) => soe));
  return [
    tile("laps", "Laps", trimmed(laps, 2), `in ${clock(race_time_s)}${ending}`),
    tile("lost", "Lost to hindsight", [fixed(lost_s, 0), html("small", {}, " s")], [
      `best plan: ${trimmed(hindsight_laps, 2)} laps`,
    ]),
    tile("stop-count", "Stops", stopCount, `${about}${clock(total(stops))} in the pit`),
    tile("cautions", "Cautions", history.cautions.length, `${clock(total(history.cautions))} in all`),
    tile("lowest", "Lowest energy", percent(lowest), `${percent(advice.basis.soe)} at the end`),
    advice.battery_max_c != null &&
      tile("hottest", "Hottest battery", degrees(hottest_c), `limit ${celsius(advice.battery_max_c)}`),
  ];
}

function drivers({ advice }) {
  const rows = advice.drivers.map((driver) => {
    // Time that is still owed breaks no rule until the flag.
    const limits = advice.call === "finished" ? driver : { ...driver, min_s: 0 };
    const broken = breach(limits, driver.driven_s);
    return [
      html("strong", {}, driver.name),
      [clock(driver.driven_s), broken && html("em", {}, broken)],
      clock(driver.min_s || null),
      clock(driver.max_s),
      `${signed((driver.pace - 1) * 100, 1)}%`,
    ];
  });
  return table(["Driver", "Driven", "Least", "Most", "Lap time vs map"], rows);
}

function stops({ history, calls }) {
  const head = ["Lap", "Called for", "In at", "In the pit", "Energy in", "Energy out", "Target"];
  const rows = history.stops.map(({ lap, start_s, end_s, from_soe, to_soe, is_estimate }) => {
    const about = is_estimate ? "about " : "";
    const before = calls.findLast(({ basis }) => !basis.in_pit && basis.race_time_s <= start_s);
    const last = calls.findLast(
      ({ basis, charge_s, stop_kind }) =>
        basis.in_pit && (charge_s || stop_kind === "swap") && basis.race_time_s < (end_s ?? Infinity),
    );
    const isOfThisStop = Math.abs(last?.basis.laps - lap) <= 1;
    const called = before?.call === "none" ? null : before?.pit_lap;
    return [
      html("strong", {}, lap),
      called === lap ? "this lap" : html("em", {}, called == null ? "no stop" : `lap ${called}`),
      about + clock(start_s),
      end_s == null ? DASH : about + minutes(end_s - start_s),
      about + percent(from_soe),
      about + percent(to_soe),
      percent(isOfThisStop ? last.charge_to_soe : null),
    ];
  });
  return tableOrNone(head, rows);
}

function calls(race) {
  const rows = race.calls.map((advice) => [
    clock(advice.basis.race_time_s),
    advice.basis.laps,
    FLAGS[advice.basis.flag].short,
    percent(advice.basis.soe),
    html("strong", {}, CALLS[advice.call](advice)),
    [advice.reason, advice.warnings.map(({ text }) => html("em", {}, text))],
  ]);
  return tableOrNone(["Clock", "Laps done", "Flag", "Energy", "Call", "Reason"], rows);
}

const tableOrNone = (head, rows) =>
  rows.length ? table(head, rows) : html("p", { class: "empty" }, "None.");

function drawCharts(race, unit) {
  // A log may end before the flag, and what was still planned then is no part of the record.
  drawTimeline(byId("timeline"), { ...race, advice: { ...race.advice, call: "finished" } });
  const times = race.laps.map((lap) => [lap.lap, lap.lap_s, lap.target_lap_s, lap.is_estimate]);
  const energies = race.laps.map((lap) => [lap.lap, lap.used_kwh, lap.target_kwh]);
  drawLaps(byId("lap-times"), "Lap times against their targets", times, lapTime);
  drawLaps(byId("lap-energy"), "Energy per lap against its target", energies, unit.figure);
  if (race.places.length) drawPlaces(byId("places"), race.places);
}

const race = JSON.parse(byId("race").textContent);
const unit = energyUnit(race.history);
document.title = `${race.title}: race report`;
show(byId("title"), document.title);
show(byId("session"), race.advice.session);
show(byId("summary"), summary(race));
show(byId("energy-unit"), unit.name);
show(byId("drivers"), drivers(race));
byId("placing").hidden = !race.places.length;
byId("driving").hidden = !race.advice.drivers.length;
show(byId("stops"), stops(race));
show(byId("calls"), calls(race));
show(
  byId("footer"),
  "Hindsight is a model's estimate, made after the race from the map and what the car did. ",
  `${count(race.laps.filter((lap) => !lap.is_estimate).length, "lap")} timed. Stint Advisor ${race.version}.`,
);
offerThemes(byId("theme"));
new ResizeObserver(() => drawCharts(race, unit)).observe(byId("timeline"));
