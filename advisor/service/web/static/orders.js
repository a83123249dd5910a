// The commands that the page offers, and when it asks before sending one.

import { FLAGS, clock, count, minutes, percent, signed, trimmed } from "./format.js";

// The limits are the daemon's, so that the form objects first, and in the units that were typed.
const number = (min, max, step = "any") => ({ amount: { min, max, step } });
const LAPS = number(0, 20000, 1);
const SECONDS = number(0, 86400);

/** The range of a charge's target, in percent. It must end above the battery's floor. */
export const chargeLimits = ([floor, full]) => ({
  min: Math.floor(floor * 100 + 1e-6) + 1,
  max: trimmed(full * 100, 3),
});

/**
 * The orders that suit the race now, by name. Each has:
 * - `label`, and the `group` that it is listed under;
 * - `takes`: the form's fields that it needs, with the limits of an amount;
 * - `message`: the command for the values of those fields;
 * - `doubt`: a question for values that may be a slip, which is asked before they are sent.
 *
 * `race` holds the config's `rules`, the `advice` if there is one, the freshest clock and energy
 * as `now`, and the car's `unit` of energy.
 */
export function orders(race) {
  const groups = race.advice
    ? { Overrule: overrules(race), "Race control": raceControl(race), Correct: corrections(race) }
    : { "Before the start": beforeTheStart(race) };
  const all = Object.entries({ ...groups, "The race": WHOLE_RACE }).flatMap(([group, members]) =>
    Object.entries(members).map(([name, order]) => [name, order && { group, takes: {}, ...order }]),
  );
  return Object.fromEntries(all.filter(([, order]) => order));
}

const beforeTheStart = ({ rules }) => ({
  driver_now: rules.drivers.length > 0 && {
    label: "Starting driver",
    takes: { driver: true },
    message: ({ driver }) => ({ action: "driver", now: driver }),
  },
});

const overrules = ({ rules, advice: { charge_to_soe, charge_s, learnt }, unit }) => ({
  pit_lap: {
    label: "Box on lap",
    takes: number(1, 20000, 1),
    message: ({ amount }) => ({ action: "pit_lap", lap: amount }),
  },
  charge_to: rules.charge_soe && {
    label: "Charge to, %",
    takes: { amount: { ...chargeLimits(rules.charge_soe), step: "any" } },
    message: ({ amount }) => ({ action: "charge", to_soe: amount / 100 }),
    doubt: ({ amount }) =>
      differs(amount / 100, charge_to_soe, 0.25) &&
      `The plan charges to ${percent(charge_to_soe)}. Charge to ${amount}%?`,
  },
  charge_for: rules.charge_soe && {
    label: "Charge for, s",
    takes: SECONDS,
    message: ({ amount }) => ({ action: "charge", charge_s: amount }),
    doubt: ({ amount }) =>
      differs(amount, charge_s, Math.max(charge_s / 2, 30)) &&
      `The plan charges for ${minutes(charge_s)}. Charge for ${minutes(amount)}?`,
  },
  next_driver: rules.drivers.length > 0 && {
    label: "Next driver",
    takes: { driver: true },
    message: ({ driver }) => ({ action: "driver", next: driver }),
  },
  reserve: {
    label: `Reserve, ${unit.name}`,
    takes: number(0, ""),
    message: ({ amount }) => ({ action: "reserve", kwh: amount / unit.perKwh }),
  },
  pace: {
    label: "Laps slower by, %",
    takes: number(-50, 200),
    message: ({ amount }) => ({ action: "pace", factor: (100 + amount) / 100 }),
    doubt: ({ amount }) =>
      (amount > 30 || amount < -10) && `Change every lap's time by ${signed(amount, 0)}%?`,
  },
  charger: rules.charger_kw && {
    label: "Charger gives, kW",
    takes: number(0.001, 10000),
    message: ({ amount }) => ({ action: "charger", kw: amount }),
    doubt({ amount }) {
      const kw = rules.charger_kw * learnt.charger;
      const isFar = amount > 1.5 * kw || amount < kw / 3;
      return isFar && `The advisor has a charger of ${trimmed(kw)} kW. Make that ${amount} kW?`;
    },
  },
});

const raceControl = ({ advice: { basis, total_laps }, now }) => ({
  flag: {
    label: "Set the flag",
    takes: { flag: true },
    message: ({ flag }) => ({ action: "flag", flag }),
    doubt: ({ flag }) => flag === "chequered" && "The chequered flag ends the race. Set it?",
  },
  caution_end: {
    label: "Green in, s",
    takes: SECONDS,
    message: ({ amount }) => ({ action: "caution_end", race_time_s: now.race_time_s + amount }),
  },
  time_left: {
    label: "Time left in the race",
    takes: { time: true },
    message: ({ time }) => ({ action: "race_end", remaining_s: time }),
    doubt({ time }) {
      const leftS = basis.remaining_s - (now.race_time_s - basis.race_time_s);
      const isFar = differs(time, leftS, Math.min(Math.max(leftS / 4, 60), 600));
      return isFar && `The advisor has ${clock(leftS)} left. Make that ${clock(time)}?`;
    },
  },
  race_laps: {
    label: "Race ends after lap",
    takes: number(1, 20000, 1),
    message: ({ amount }) => ({ action: "race_end", laps: amount }),
    doubt: ({ amount }) =>
      differs(amount, total_laps, 5) &&
      `The forecast is ${count(total_laps, "lap")}. End the race after ${amount}?`,
  },
});

const corrections = ({ rules, advice: { basis, drivers }, now }) => ({
  laps: {
    label: "Correct laps done",
    takes: LAPS,
    message: ({ amount }) => ({ action: "correct", laps: amount }),
    doubt: ({ amount }) =>
      differs(amount, basis.laps, 2) &&
      `The advisor has ${count(basis.laps, "lap")} done. Make that ${amount}?`,
  },
  stops_done: {
    label: "Correct stops done",
    takes: LAPS,
    message: ({ amount }) => ({ action: "correct", stops_done: amount }),
    doubt: ({ amount }) =>
      differs(amount, basis.stops_done, 1) &&
      `The advisor has ${count(basis.stops_done, "stop")} done. Make that ${amount}?`,
  },
  soe: {
    label: "Correct energy, %",
    takes: number(0, 100),
    message: ({ amount }) => ({ action: "correct", soe: amount / 100 }),
    doubt: ({ amount }) =>
      differs(amount / 100, now.soe, 0.1) &&
      `The advisor has the energy at ${percent(now.soe)}. Make that ${amount}%?`,
  },
  driver_now: rules.drivers.length > 0 && {
    label: "Correct driver now",
    takes: { driver: true },
    message: ({ driver }) => ({ action: "driver", now: driver }),
  },
  driven: rules.drivers.length > 0 && {
    label: "Official driving time",
    takes: { driver: true, time: true },
    message: ({ driver, time }) => ({ action: "correct", driven_s: { [driver]: time } }),
    doubt({ driver, time }) {
      const drivenS = drivers.find(({ name }) => name === driver)?.driven_s;
      const isFar = differs(time, drivenS, 300);
      return isFar && `The advisor has ${clock(drivenS)} for ${driver}. Make that ${clock(time)}?`;
    },
  },
});

const WHOLE_RACE = {
  resume_race: {
    label: "Go back to the last race",
    message: () => ({ action: "resume_race" }),
    doubt: () => "Go back to the race before this one?",
  },
  new_race: {
    label: "Start a new race",
    message: () => ({ action: "new_race" }),
    doubt: () => "Forget this race, and start a new one?",
  },
};

/** Whether a value is further than `by` from a figure that the advisor has. */
const differs = (value, known, by) => known != null && Math.abs(value - known) > by + 1e-9;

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

/** The record's corrections in words, each with the name that lifts it, if it can be lifted. */
export function correctionsInForce({ flag, end_s, end_laps, laps, soe, stops, driver, official }) {
  const all = [
    flag && [FLAGS[flag].name, "set by hand", "flag"],
    end_s != null && [`Time is up at ${clock(end_s)}`, "", "race_end"],
    end_laps != null && [`Race ends after lap ${end_laps}`, "", "race_end"],
    laps && [`Laps ${signed(laps, 0)}`, "on the feed's count"],
    stops && [`Stops ${signed(stops, 0)}`, "corrected"],
    soe && [`Energy ${signed(soe * 100, 1)}%`, "on the feed's reading"],
    driver && [`${driver} drives`, "corrected"],
    ...official.map((each) => [
      `${each.driver} ${clock(each.driven_s)}`,
      `official time at ${clock(each.at_s)}`,
    ]),
  ];
  return all.filter(Boolean);
}
