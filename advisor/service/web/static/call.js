// The call: what to say on the radio, and why.

import { html } from "./dom.js";
import { count, minutes, percent, trimmed } from "./format.js";
import { icon } from "./icons.js";

const ALARMS = {
  emergency_stop: "EMERGENCY STOP",
  cannot_reach_pit: "MAY NOT REACH THE PIT",
  cannot_finish: "MAY NOT FINISH",
};

export const isAlarm = (warning) => Object.hasOwn(ALARMS, warning.code);

const FACES = {
  box: (advice) => ({
    look: "box",
    words: "BOX THIS LAP",
    detail: [`Lap ${advice.pit_lap}`, nextStop(advice)],
  }),
  stay_out: (advice) => ({ look: "stay_out", words: "STAY OUT", detail: toGo(advice) }),
  charge: inTheBox,
  go: (advice) => ({ look: "go", words: "GO", detail: ["Leave now", outStint(advice)] }),
  to_flag: ({ stints }) => ({
    look: "flag",
    words: "TO THE FLAG",
    detail: ["No more stops", stints[0] && `${count(Math.ceil(stints[0].laps), "lap")} to go`],
  }),
  finished: ({ basis, total_laps }) => ({
    look: "flag",
    words: "FINISHED",
    detail: [`${trimmed(total_laps ?? basis.laps, 2)} laps`],
  }),
};

/** The call's look, words and detail. `now` is the freshest clock and energy. */
export const face = (advice, now = advice.basis) => FACES[advice.call](advice, now);

export function callPanel(advice, now) {
  const { look, words, countdown, detail } = face(advice, now);
  return html(
    "div",
    { class: "call", "data-look": look },
    advice.warnings.filter(isAlarm).map(alarm),
    html(
      "div",
      { class: "face" },
      html(
        "p",
        { class: "words" },
        icon(look),
        html("span", { id: "words", role: "status" }, words),
        countdown && html("span", { id: "countdown", role: "timer" }, countdown),
      ),
      html("p", { id: "detail" }, detail.filter(Boolean).map((part) => html("span", {}, part))),
      look === "charge" && chargeBar(now.soe, advice.charge_to_soe),
      html("p", { id: "reason" }, advice.reason),
    ),
  );
}

function toGo({ pit_lap, basis }) {
  if (pit_lap == null) return [];
  const laps = pit_lap - basis.laps;
  return [`${count(laps, "lap")} to go`, laps === 2 ? "box next lap" : `box on lap ${pit_lap}`];
}

function nextStop({ charge_s, charge_to_soe }) {
  return charge_s ? `charge ${minutes(charge_s)} to ${percent(charge_to_soe)}` : "no charge";
}

const outStint = ({ stints }) => stints[0] && `${count(stints[0].laps, "lap")} in this stint`;

function inTheBox(advice, now) {
  const { release_in_s, charge_s, charge_to_soe, basis } = advice;
  // Only the race clock in telemetry moves the countdown, and only the daemon ends it.
  const elapsedS = Math.max(0, now.race_time_s - basis.race_time_s);
  // Under red, the time of release is a guess at the restart, which is nothing to count down to.
  const timed = release_in_s != null && basis.flag !== "red";
  const countdown = timed && minutes(Math.max(1, release_in_s - elapsedS));
  if (!charge_s) return { look: "hold", words: "HOLD", countdown, detail: ["Wait for GO"] };
  const detail = [`To ${percent(charge_to_soe)}`, `now ${percent(now.soe)}`];
  return { look: "charge", words: "CHARGE", countdown, detail };
}

const chargeBar = (soe, target) =>
  html(
    "div",
    { class: "charge-bar" },
    html("i", { style: `width: ${soe * 100}%` }),
    html("b", { style: `left: ${target * 100}%` }),
  );

const alarm = ({ code, text }) =>
  html(
    "p",
    { class: "alarm", role: "alert" },
    html("strong", {}, icon("warning"), ALARMS[code]),
    html("span", {}, text),
  );
