// The call: what to say on the radio, and why.

import { html } from "./dom.js";
import { count, minutes, percent } from "./format.js";
import { icon } from "./icons.js";

// A pack this near to its target is the fresh one.
const SWAPPED_WITHIN_SOE = 0.02;

const FACES = {
  box: (advice) => ({
    look: "box",
    words: "BOX THIS LAP",
    detail: [`Lap ${advice.pit_lap}`, nextStop(advice), nextDriver(advice)],
  }),
  stay_out: (advice) => ({ look: "stay_out", words: "STAY OUT", detail: untilTheStop(advice) }),
  charge: inTheBox,
  go: (advice) => ({ look: "go", words: "GO", detail: ["Leave now", outStint(advice)] }),
  to_flag: ({ stints, target_kwh }, now, unit) => ({
    look: "flag",
    words: "TO THE FLAG",
    detail: [
      "No stop",
      stints[0] && `${count(Math.ceil(stints[0].laps), "lap")} left`,
      target_kwh != null && `${unit.amount(target_kwh)} this lap`,
    ],
  }),
  finished: ({ basis, total_laps }) => ({
    look: "flag",
    words: "FINISHED",
    detail: [count(total_laps ?? basis.laps, "lap", 2)],
  }),
};

/** The call's look, words and detail. `now` is the freshest clock and energy. */
export const face = (advice, now, unit) => FACES[advice.call](advice, now, unit);

export function callPanel(advice, now, unit, warnings) {
  const { look, words, countdown, detail } = face(advice, now, unit);
  return html(
    "div",
    { class: "call", "data-look": look },
    warnings.filter((warning) => warning.alarm).map(band),
    html(
      "div",
      { class: "face" },
      html(
        "p",
        { class: "words" },
        icon(look),
        html("span", { id: "words", role: "status" }, words),
        countdown && timer(countdown),
      ),
      html("p", { id: "detail" }, detail.filter(Boolean).map((part) => html("span", {}, part))),
      look === "charge" && chargeBar(now.soe, advice.charge_to_soe),
      html("p", { id: "reason" }, advice.reason),
    ),
  );
}

function untilTheStop({ pit_lap, basis }) {
  if (pit_lap == null) return [];
  const laps = pit_lap - basis.laps;
  return [`box in ${count(laps, "lap")}`, laps === 2 ? "end of next lap" : `end of lap ${pit_lap}`];
}

function nextStop({ stop_kind, charge_s, charge_to_soe, stints }) {
  if (stop_kind === "swap") return stints[1] ? `swap ${minutes(stints[1].stop_s)}` : "swap";
  if (charge_s == null) return `${stop_kind} to be worked out in the box`; // the guard's call
  return charge_s ? `${stop_kind} ${minutes(charge_s)} to ${percent(charge_to_soe)}` : "no charge";
}

const nextDriver = ({ next_driver, basis }) =>
  next_driver && `${next_driver} ${next_driver === basis.driver ? "stays in" : "gets in"}`;

const outStint = ({ stints }) => stints[0] && `${count(stints[0].laps, "lap")} in this stint`;

function inTheBox(advice, now) {
  const { release_in_s, stop_kind, charge_s, charge_to_soe, next_driver, basis } = advice;
  // Only the race clock in telemetry moves the countdown, and only the daemon ends it.
  const elapsedS = Math.max(0, now.race_time_s - basis.race_time_s);
  // Under red, the time of release is a guess at the restart, which is nothing to count down to.
  const timed = release_in_s != null && basis.flag !== "red";
  const countdown = timed && minutes(Math.max(1, release_in_s - elapsedS));
  const driver = next_driver && `${next_driver} drives`;
  if (stop_kind === "swap" && now.soe < (charge_to_soe ?? 0) - SWAPPED_WITHIN_SOE) {
    return { look: "swap", words: "SWAP", countdown, detail: ["Change the battery", driver] };
  }
  if (!charge_s) return { look: "hold", words: "HOLD", countdown, detail: ["Wait for GO", driver] };
  const detail = [`To ${percent(charge_to_soe)}`, `now ${percent(now.soe)}`, driver];
  return { look: "charge", words: stop_kind.toUpperCase(), countdown, detail };
}

function timer(countdown) {
  const hasHours = countdown.split(":").length > 2;
  return html("span", { id: "countdown", role: "timer", class: hasHours ? "hours" : null }, countdown);
}

const chargeBar = (soe, target) =>
  html(
    "div",
    { class: "charge-bar" },
    html("i", { style: `width: ${soe * 100}%` }),
    html("b", { style: `left: ${target * 100}%` }),
  );

const band = ({ alarm, text }) =>
  html(
    "p",
    { class: "alarm", role: "alert" },
    html("strong", {}, icon("warning"), alarm),
    html("span", {}, text),
  );
