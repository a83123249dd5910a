// A question about another plan, and its answer beside the plan that stood when it was asked.

import { byId, html, show, table } from "./dom.js";
import { DASH, FLAGS, clock, percent, trimmed } from "./format.js";
import { chargeLimits } from "./orders.js";
import { say, send } from "./send.js";

const PATIENCE_S = 20;

export class WhatIf {
  answer = null; // a plan in the shape of an advice, with the `standing` one that it is set against
  #form = byId("question");
  #line = byId("what-if-note");
  #advice = null;
  #now = null;
  #asked = 0; // so that only the last question's answer is shown
  #onChange;

  constructor(onChange) {
    this.#onChange = onChange;
    this.#form.onsubmit = (event) => {
      event.preventDefault();
      this.#ask();
    };
    this.#form.onreset = () => this.#forget();
    const flags = Object.entries(FLAGS).filter(([value]) => value !== "chequered");
    this.#form.elements.flag.append(...flags.map(([value, { short }]) => new Option(short, value)));
  }

  draw({ rules, advice, now, usable }) {
    const newRace = this.#advice && advice?.session !== this.#advice.session;
    [this.#advice, this.#now] = [advice, now];
    this.#form.firstElementChild.disabled = !usable;
    if (rules) {
      const { to_soe, set } = this.#form.elements;
      to_soe.hidden = !rules.charge_soe;
      Object.assign(to_soe, rules.charge_soe && chargeLimits(rules.charge_soe));
      set.placeholder = rules.charger_kw ? "charger.power_kw=170" : "charger.swap_s=60";
    }
    if (newRace) this.#forget();
  }

  #forget() {
    this.#asked += 1;
    this.answer = null;
    say(this.#line);
    this.#drawAnswer();
  }

  async #ask() {
    this.#forget();
    const [asked, standing] = [this.#asked, this.#advice];
    const basis = { ...standing.basis, ...this.#now };
    let message;
    try {
      message = question(this.#form.elements);
    } catch (fault) {
      return say(this.#line, "Not sent.", fault.message, true);
    }
    say(this.#line, "Working it out…");
    const ack = await send(message, standing.session, PATIENCE_S);
    if (asked !== this.#asked) return;
    if (ack.accepted === null) return say(this.#line, "No answer.", "Ask again.", true);
    if (!ack.accepted) return say(this.#line, "Refused.", ack.reason, true);
    const { total_laps, pit_lap, stints } = ack;
    this.answer = { basis, standing, total_laps, pit_lap, stints: stints ?? [] };
    say(this.#line, null, ack.reason);
    this.#drawAnswer();
  }

  #drawAnswer() {
    const { answer } = this;
    const when = answer && `at ${clock(answer.basis.race_time_s)} L${answer.basis.laps + 1}`;
    show(byId("asked-at"), when ?? "changes nothing");
    show(byId("answer"), answer && comparison(answer, !this.#form.elements.to_soe.hidden));
    this.#onChange();
  }
}

function question({ lap, to_soe, stops, flag, set }) {
  const given = (input, per = 1) => (input.value === "" ? undefined : input.valueAsNumber / per);
  const fields = { lap: given(lap), to_soe: given(to_soe, 100), stops: given(stops) };
  if (flag.value) fields.flag = flag.value;
  const assignments = set.value.split(";").filter((part) => part.trim());
  if (assignments.length) fields.set = Object.fromEntries(assignments.map(assignment));
  if (Object.values(fields).every((value) => value === undefined)) {
    throw new Error("Fill in a lap, or any other field.");
  }
  return { action: "what_if", ...fields };
}

/** "charger.power_kw = 170" as a key and a value. What is not JSON, such as 65min, is text. */
function assignment(text) {
  const [, key, value] = text.match(/^\s*([^=\s]+)\s*=\s*(\S.*?)\s*$/) ?? [];
  if (!key) throw new Error("Write a setting as pit.service_s=20, with ; before another.");
  try {
    return [key, JSON.parse(value)];
  } catch {
    return [key, value];
  }
}

function comparison(answer, hasCharges) {
  const row = (name, { basis, total_laps, pit_lap, stints }) => [
    html("strong", {}, name),
    trimmed(total_laps, 2),
    pit_lap ?? "no stop",
    // In the box, the first stint's stop is the one under way.
    ...(hasCharges ? [percent(stints[basis.in_pit ? 0 : 1]?.soe_start)] : []),
    stints.length ? stints.length - 1 : DASH,
  ];
  const head = ["", "Laps", "Box on", ...(hasCharges ? ["Leave at"] : []), "Stops"];
  return table(head, [row("Plan", answer.standing), row("What if", answer)]);
}
