// The pit window: a bar for each lap that the next stop can be made on.

import { html, show } from "./dom.js";
import { cost, count, signed } from "./format.js";
import { rejoinLine, rejoinMark, rejoinWords } from "./rejoin.js";

// The bars' scale stays between these, so that neither a trifle nor a disaster sets it.
const SCALE_S = [10, 60];
const BARS_IN_VIEW = 8;
const CHEAP_S = 1; // a pit lap that loses less is as good as the best

let centredOn;

export function drawWindow(box, advice) {
  if (!advice?.options.length) {
    centredOn = undefined;
    const why = advice?.basis.in_pit ? "The car is in the pit." : "No stop to choose.";
    return show(box, html("p", { class: "empty" }, why));
  }
  const { pit_lap } = advice;
  const options = withCalledLap(advice);
  const worstS = Math.max(SCALE_S[0], ...options.map((option) => option.loss_s));
  const bars = options.map((option) => bar(option, pit_lap, Math.min(worstS, SCALE_S[1])));
  show(box, html("div", { class: "bars" }, bars), footnote(advice), rejoinLine(advice));
  // Only when the laps or the room change, or it would fight someone who is scrolling.
  const layout = `${options[0].pit_lap} ${pit_lap} ${box.clientWidth}`;
  if (layout !== centredOn) centre(box.firstChild);
  centredOn = layout;
}

/** The lap that is called has a place, even if it was given no price. */
function withCalledLap({ options, pit_lap }) {
  if (pit_lap == null || options.some((option) => option.pit_lap === pit_lap)) return options;
  const called = { pit_lap, loss_s: null, loss_laps: null };
  return [...options, called].sort((a, b) => a.pit_lap - b.pit_lap);
}

function centre(row) {
  const planned = row.querySelector("[aria-current]") ?? row.firstChild;
  const width = planned.getBoundingClientRect().width;
  const index = [...row.children].indexOf(planned);
  row.scrollLeft = width * (index - Math.floor(row.clientWidth / width / 2));
}

function bar(option, plannedLap, scaleS) {
  const { pit_lap, loss_s, loss_laps } = option;
  const planned = pit_lap === plannedLap;
  return html(
    "button",
    {
      type: "button",
      "data-key": pit_lap,
      "aria-current": planned ? "true" : null,
      "aria-label": `Lap ${pit_lap}, ${cost(option)}${option.rejoin ? `, ${rejoinWords(option.rejoin)}` : ""}`,
    },
    html(
      "span",
      { class: "column" },
      loss_laps >= 0.5 && html("em", {}, `−${count(loss_laps, "lap")}`),
      html("b", {}, signed(loss_s, loss_s < 99.95 ? 1 : 0)),
      html("i", { style: `--share: ${Math.min(1, loss_s / scaleS)}` }),
    ),
    html("span", { class: "lap" }, pit_lap),
    rejoinMark(option.rejoin),
  );
}

function footnote({ stop_now_gain_s: gainS, pit_lap, options }) {
  if (gainS != null) {
    const verdict = `${gainS > 0 ? "gains" : "loses"} ${Math.abs(gainS).toFixed(1)} s`;
    return html("p", { id: "stop-now" }, "Stopping now ", html("strong", {}, verdict));
  }
  if (pit_lap == null) return html("p", { class: "empty" }, "No stop is planned.");
  return options.length > BARS_IN_VIEW && html("p", { id: "extent" }, extent(options, pit_lap));
}

/** What a long window holds beyond the bars in view. */
function extent(options, calledLap) {
  const cheap = new Set(options.filter(({ loss_s }) => loss_s < CHEAP_S).map((o) => o.pit_lap));
  let [first, last] = [calledLap, calledLap];
  while (cheap.has(first - 1)) first -= 1;
  while (cheap.has(last + 1)) last += 1;
  const wide = cheap.has(calledLap) && first < last;
  return [
    wide && [html("strong", {}, `Laps ${first} to ${last}`), ` within ${CHEAP_S} s · `],
    `latest lap ${options.at(-1).pit_lap}`,
  ];
}
