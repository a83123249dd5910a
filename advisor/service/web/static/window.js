// The pit window: a bar for each lap that the next stop can be made on.

import { html } from "./dom.js";
import { cost, signed } from "./format.js";

const MOST_BARS = 8;

export function pitWindow(advice) {
  if (!advice?.options.length) return html("p", { class: "empty" }, "No stop to choose.");
  const options = nearest(advice);
  const worstS = Math.max(10, ...options.map((option) => option.loss_s));
  return [
    html("div", { class: "bars" }, options.map((option) => bar(option, advice.pit_lap, worstS))),
    stopNow(advice),
  ];
}

/** The laps around the planned one, with the earliest always among them. */
function nearest({ options, pit_lap }) {
  const rank = (option) => (option === options[0] ? -1 : Math.abs(option.pit_lap - pit_lap));
  const kept = new Set([...options].sort((a, b) => rank(a) - rank(b)).slice(0, MOST_BARS));
  return options.filter((option) => kept.has(option));
}

function bar(option, plannedLap, worstS) {
  const { pit_lap, loss_s, loss_laps } = option;
  const planned = pit_lap === plannedLap;
  return html(
    "button",
    {
      type: "button",
      "data-key": pit_lap,
      "aria-current": planned ? "true" : null,
      "aria-label": `Lap ${pit_lap}, ${cost(option)}`,
    },
    html(
      "span",
      { class: "column" },
      loss_laps >= 0.5 && html("em", {}, `${signed(-loss_laps, 0)} lap`),
      html("b", {}, signed(loss_s, loss_s < 99.95 ? 1 : 0)),
      html("i", { style: `--share: ${loss_s / worstS}` }),
    ),
    html("span", { class: "lap" }, pit_lap),
  );
}

function stopNow({ stop_now_gain_s: gainS }) {
  if (gainS == null) return null;
  const verdict = `${gainS > 0 ? "gains" : "loses"} ${Math.abs(gainS).toFixed(1)} s`;
  return html("p", { id: "stop-now" }, "Stopping under this flag ", html("strong", {}, verdict));
}
