// What stands in place of the call whenever there is none to trust.

import { html } from "./dom.js";
import { age, clock, percent } from "./format.js";
import { icon } from "./icons.js";

const TROUBLES = {
  connecting: ["NO DATA", "Connecting to the advisor."],
  lost: ["CONNECTION LOST", "This screen cannot reach the advisor. It keeps trying."],
  offline: ["ADVISOR OFFLINE", "The advisor has stopped."],
  no_broker: ["BROKER LOST", "The advisor cannot reach the MQTT broker. It keeps trying."],
  waiting: ["WAITING", "Advice begins once telemetry has given the clock, laps and energy."],
  stale: ["DATA STALE", "Telemetry has stopped, so the call is withdrawn."],
  expired: ["ADVICE EXPIRED", "No new advice has come in time, so the call is withdrawn."],
  withdrawn: ["NO ADVICE", null],
  standby: ["STANDING BY", "This is the spare. Take the calls from the other advisor's page."],
};

/** Why the call cannot be shown, or null when it can. */
export function trouble(link) {
  if (!link.up) return link.pulse ? "lost" : "connecting";
  const { condition, status } = link.pulse;
  if (status.standby && condition !== "offline") return "standby";
  return condition === "live" ? null : condition;
}

export function takeover(kind, link) {
  const advice = link.race?.advice;
  const [words, text] = TROUBLES[kind];
  const calm = kind === "waiting" || kind === "standby";
  return [
    html("p", { class: "words" }, icon(calm ? "wait" : "warning"), words),
    html("p", {}, text ?? advice.reason),
    kind === "standby" && readiness(link.pulse),
    // A screen reader would otherwise repeat the alert as the age counts up.
    advice && html("p", { class: "last-known", "aria-live": "off" }, lastKnown(advice, link)),
  ];
}

/** A spare's advice is never live, so "waiting" is its sound state, on the grid as in the race. */
function readiness({ condition, status }) {
  const unready = (why) => html("p", { class: "unready" }, `Not ready to take over: ${why}.`);
  if (condition !== "waiting") return unready(TROUBLES[condition][0]);
  if (status.warnings.some(({ code }) => code === "spare_behind")) return unready("NOT IN STEP");
  return html("p", {}, `It follows the race, and takes over if ${status.speaker} goes offline.`);
}

function lastKnown({ basis, pit_lap }, { pulse, silenceS }) {
  const ages = Object.values(pulse.status.ages_s);
  const heard = ages.length ? `Telemetry last seen ${age(Math.min(...ages) + silenceS)} ago. ` : "";
  const plan = pit_lap == null ? "" : ` The plan then was to stop on lap ${pit_lap}.`;
  const state = `lap ${basis.laps + 1}, energy ${percent(basis.soe)}`;
  return `${heard}At ${clock(basis.race_time_s)}: ${state}.${plan}`;
}
