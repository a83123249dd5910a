// Each driver's time, done and planned, against the limits on it.

import { html } from "./dom.js";
import { clock, minutes } from "./format.js";

// The plan's seconds are rounded, so a limit is broken only by more than this.
const SLACK_S = 1;

export function drivers({ drivers: all, basis, next_driver }) {
  // One scale for all, so that the bars can be compared.
  const fullS = Math.max(1, ...all.flatMap((each) => [each.planned_s, each.min_s, each.max_s ?? 0]));
  return all.map((driver) => {
    const driving = driver.name === basis.driver;
    const role = driving ? "in the car" : driver.name === next_driver && "next";
    const broken = breach(driver, driver.planned_s);
    return html(
      "li",
      { class: "driver", "aria-current": driving ? "true" : null },
      html(
        "p",
        { class: "who" },
        html("strong", {}, driver.name),
        role && html("span", { class: "role" }, role),
        html("b", {}, clock(driver.driven_s)),
      ),
      bar(driver, fullS),
      html("p", { class: "limits" }, `plan ${short(driver.planned_s)}`, limits(driver)),
      html("p", { class: "limits" }, broken && html("em", {}, `will be ${broken} `), run(driver, driving)),
      driver.max_in_window_s != null &&
        html("p", { class: "limits" }, `window ${short(driver.in_window_s)} of ${short(driver.max_in_window_s)}`),
    );
  });
}

/** How `timeS` of driving breaks this driver's limits, or null if it does not. */
export function breach({ min_s, max_s }, timeS) {
  if (timeS < min_s - SLACK_S) return `${minutes(min_s - timeS)} short`;
  if (max_s != null && timeS > max_s + SLACK_S) return `${minutes(timeS - max_s)} over`;
  return null;
}

/** 1h45 */
function short(seconds) {
  const whole = Math.round(seconds / 60);
  return `${Math.floor(whole / 60)}h${String(whole % 60).padStart(2, "0")}`;
}

const limits = ({ min_s, max_s }) => [
  min_s > 0 && ` · min ${short(min_s)}`,
  max_s != null && ` · max ${short(max_s)}`,
];

function run({ continuous_s, max_continuous_s, rest_left_s }, driving) {
  if (!driving) return rest_left_s > 0 && `rests ${minutes(rest_left_s)} more`;
  const limit = max_continuous_s == null ? "" : ` of ${short(max_continuous_s)}`;
  return `this run ${short(continuous_s)}${limit}`;
}

function bar({ driven_s, planned_s, min_s, max_s }, fullS) {
  const share = (timeS) => `${(100 * timeS) / fullS}%`;
  return html(
    "div",
    { class: "time-bar" },
    html("i", { class: "ahead", style: `width: ${share(planned_s)}` }),
    html("i", { class: "done", style: `width: ${share(driven_s)}` }),
    min_s > 0 && html("b", { class: "least", style: `left: ${share(min_s)}` }),
    max_s != null && html("b", { class: "most", style: `left: ${share(max_s)}` }),
  );
}
