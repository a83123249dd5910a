// The commands that the page offers.

import { clock, percent, signed, trimmed } from "./format.js";

const number = (limits) => ({ min: 0, max: "", step: "any", ...limits });
const PERCENT = number({ max: 100 });
const WHOLE = number({ step: 1 });

/**
 * For each: its label, what it `takes` (the limits of a number, "driver" or nothing), and its
 * `message`, made of that value and the freshest clock. `unit` is the car's unit of energy.
 */
export const orders = (unit) => ({
  pit_lap: order("Box on lap", { ...WHOLE, min: 1 }, (lap) => ({ action: "pit_lap", lap })),
  charge_to: order("Charge to, %", PERCENT, (to) => ({ action: "charge", to_soe: to / 100 })),
  charge_for: order("Charge for, s", number(), (charge_s) => ({ action: "charge", charge_s })),
  reserve: order(`Reserve, ${unit.name}`, number(), (amount) => ({
    action: "reserve",
    kwh: amount / unit.perKwh,
  })),
  caution_end: order("Green in, s", number(), (inS, now) => ({
    action: "caution_end",
    race_time_s: now.race_time_s + inS,
  })),
  pace: order("Laps slower by, %", number({ min: "" }), (slower) => ({
    action: "pace",
    factor: (100 + slower) / 100,
  })),
  charger: order("Charger gives, kW", number(), (kw) => ({ action: "charger", kw })),
  next_driver: order("Next driver", "driver", (next) => ({ action: "driver", next })),
  driver_now: order("Correct driver now", "driver", (now) => ({ action: "driver", now })),
  laps: order("Correct laps done", WHOLE, (laps) => ({ action: "correct", laps })),
  stops_done: order("Correct stops done", WHOLE, (stops_done) => ({ action: "correct", stops_done })),
  soe: order("Correct energy, %", PERCENT, (to) => ({ action: "correct", soe: to / 100 })),
  new_race: order("Start a new race", null, () => ({ action: "new_race" })),
});

const order = (label, takes, message) => ({ label, takes, message });

/** An override or an assumption in words, by its action. */
export const IN_FORCE = {
  pit_lap: (lap) => `Box on lap ${lap}`,
  charge: (soe) => `Charge to ${percent(soe)}`,
  reserve: (kwh, unit) => `Reserve ${unit.amount(kwh)}`,
  caution_end: (timeS) => `Green at ${clock(timeS)}`,
  pace: (factor) => `Lap time ${signed((factor - 1) * 100, 1)}%`,
  charger: (kw) => `Charger ${trimmed(kw, 2)} kW`,
  driver: (name) => `Next driver ${name}`,
};
