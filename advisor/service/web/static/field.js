// The field's view: the tower, the gaps, and the car that we race. The call stays above it.

import { byId, html, show, table } from "./dom.js";
import { DASH, count, lapTime, minutes, percent } from "./format.js";
import { drawGaps } from "./gaps.js";
import { say, send } from "./send.js";

const EVERY_MS = 1000;
const SILENT_MS = 10_000;
const PATIENCE_S = 10;
const LEVEL_S = 3; // a smaller gap at the flag is not worth pricing
const HEAD = ["", "Car", "Gap", "Last", "Usual", "Stops", "Since", "Next stop", "Finish", "Win", "Podium"];

export class FieldView {
  #tower = { cars: [] };
  #gaps = [];
  #movedAt = 0; // when the timing's clock last did
  #wholeField = false;
  #wall = {};
  #timer;

  constructor() {
    byId("view").onclick = () => (location.hash = this.#isOpen ? "" : "the-field");
    byId("scope").onclick = () => {
      this.#wholeField = !this.#wholeField;
      this.#draw();
    };
    byId("rival").onsubmit = (event) => this.#tell(event);
    addEventListener("hashchange", () => this.#poll());
    this.#poll();
  }

  get #isOpen() {
    return location.hash === "#the-field";
  }

  /** What the main view knows: the advice, its unit of energy, and whether commands may go. */
  follow(wall) {
    this.#wall = wall;
    if (wall.advice?.place || this.#isOpen) byId("view").hidden = false;
    byId("rival").firstElementChild.disabled = !wall.usable;
  }

  async #poll() {
    try {
      if (this.#isOpen) this.#take(...(await Promise.all(["api/field", "api/gaps"].map(get))));
    } catch {
      // The main view tells of a lost link, and `#draw` of a tower that has stopped.
    }
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#poll(), EVERY_MS);
    this.#draw();
  }

  #take(tower, gaps) {
    if (tower.race_time_s !== this.#tower.race_time_s) this.#movedAt = performance.now();
    [this.#tower, this.#gaps] = [tower, gaps];
  }

  #draw() {
    document.body.dataset.view = this.#isOpen ? "field" : "plan";
    show(byId("view"), this.#isOpen ? "Plan" : "Field");
    if (!this.#isOpen) return;
    const { cars, car, duel } = this.#tower;
    const ours = cars.find((each) => each.car === car);
    const whole = this.#wholeField || !ours;
    const isSilent = performance.now() - this.#movedAt > SILENT_MS;
    byId("field").classList.toggle("silent", isSilent);
    show(byId("scope"), whole ? "Our class" : "Whole field");
    show(byId("tower-of"), isSilent ? html("strong", {}, "THE TIMING CLOCK HAS STOPPED") : whole ? "all cars" : ours.class);
    const rows = cars.filter((each) => whole || each.class === ours.class);
    show(byId("tower"), tower(rows, whole, { [duel?.car]: "watched", [car]: "ours" }));
    show(byId("duel"), duel && duelWords(duel, this.#wall.unit));
    drawGaps(byId("gaps"), this.#gaps, duel?.car);
  }

  async #tell(event) {
    event.preventDefault();
    const { car, stint_laps, stop_s } = event.target.elements;
    const message = { action: "rival", car: car.value.trim().replace(/^#/, "") };
    for (const { name, value } of [stint_laps, stop_s]) if (value) message[name] = Number(value);
    if (event.submitter?.name === "watch") message.watch = true;
    const { accepted, reason } = await send(message, this.#wall.advice?.session, PATIENCE_S);
    const verdict = accepted ? "Done." : accepted === null ? "No answer." : "Refused.";
    say(byId("rival-note"), verdict, reason, !accepted);
    if (accepted) event.target.reset();
  }
}

async function get(path) {
  const response = await fetch(path, { signal: AbortSignal.timeout(PATIENCE_S * 1000) });
  if (!response.ok) throw new Error(response.statusText);
  return response.json();
}

function tower(cars, whole, marks) {
  if (!cars.length) return html("p", { class: "empty" }, "The timing feed has shown no laps.");
  const head = whole ? HEAD.toSpliced(2, 0, "Class") : HEAD;
  const element = table(head, cars.map((car) => cells(car, whole)));
  cars.forEach(({ car, state }, index) => {
    const mark = Object.hasOwn(marks, car) ? marks[car] : "";
    element.tBodies[0].rows[index].className = `${state} ${mark}`;
  });
  return element;
}

function cells(car, whole) {
  const [place, gap] = whole ? [car.overall, car.overall_gap] : [car.place, car.gap];
  return [
    place,
    html("strong", {}, `#${car.car}`),
    ...(whole ? [`P${car.place} ${car.class ?? ""}`] : []),
    place === 1 ? `lap ${car.laps}` : gapWords(gap),
    lapTime(car.last_lap_s),
    lapTime(car.usual_lap_s),
    html(
      "span",
      { title: car.stops_inferred ? "Inferred from lap times" : null },
      car.stops == null ? DASH : `${car.stops_inferred ? "~" : ""}${car.stops}`,
      car.last_stop_s > 0 && html("small", {}, ` ${minutes(car.last_stop_s)}`),
    ),
    car.stint_laps ?? DASH,
    nextStop(car),
    car.finish ? spread(car.finish.range) : DASH,
    percent(car.finish?.win),
    percent(car.finish?.podium),
  ];
}

/** Where a stop takes several laps, the time still matters to a car that is laps down. */
function gapWords({ laps, time_s }) {
  if (!laps) return time_s == null ? DASH : `+${time_s.toFixed(1)}`;
  return [time_s != null && html("small", {}, `${minutes(time_s)} `), `+${count(laps, "lap")}`];
}

const spread = ([low, high]) => (low < high ? `${low}–${high}` : low);

function nextStop({ state, next_stop, stops_left }) {
  if (state !== "running") return html("em", {}, state === "out" ? "Out" : "In the pit");
  if (!next_stop) return stops_left === 0 ? "To the flag" : DASH;
  const [low, high] = next_stop.range;
  return [next_stop.lap, low < high && html("small", {}, ` ${spread(next_stop.range)}`)];
}

function duelWords({ car, gap_s, lap_s, quicker_s, extra_kwh, extra_stops, extra_stop_s }, unit) {
  const side = gap_s > 0 ? "behind" : "ahead of";
  const gap = ["At the flag: ", html("strong", {}, `${Math.abs(gap_s).toFixed(0)} s ${side} #${car}`), ". "];
  if (gap_s < LEVEL_S) return gap;
  if (extra_kwh == null) return [gap, "The car cannot lap fast enough to close that."];
  const stops = extra_stops ? `, ${count(extra_stops, "more stop")}` : "";
  const cost = `${unit?.amount(extra_kwh)} more a lap${stops} and ${extra_stop_s.toFixed(0)} s more in the pit`;
  return [gap, "Laps of ", html("strong", {}, lapTime(lap_s)), `, ${quicker_s.toFixed(2)} s quicker, would close it on the track, for ${cost}.`];
}
