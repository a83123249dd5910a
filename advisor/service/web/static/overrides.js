// The overrides and assumptions in force, and the form that sets them.

import { byId, html, show } from "./dom.js";
import { FLAGS, cost } from "./format.js";
import { IN_FORCE, correctionsInForce, orders } from "./orders.js";
import { orNone } from "./panels.js";
import { say, send } from "./send.js";
import { keep, recall } from "./storage.js";

const PATIENCE_S = 5;
const ACK_SHOWN_MS = 15000;
const UNANSWERED = "It may have been applied: check before sending it again.";

export class Overrides {
  #form = byId("command");
  #fields = this.#form.elements;
  #orders = {};
  #chosen = null; // the name of the order whose fields are shown
  #session = null;
  #ackTimer;

  constructor() {
    const { order, flag, token } = this.#fields;
    token.value = recall("sessionStorage", "token") ?? "";
    token.onchange = () => keep("sessionStorage", "token", token.value);
    order.onchange = () => this.#choose(order.value);
    show(flag, Object.entries(FLAGS).map(([value, { name }]) => option(value, name)));
    this.#form.onsubmit = (event) => {
      event.preventDefault();
      this.#submit();
    };
    onPress("overrides", (override) => this.#send({ action: "clear", override }));
    // A bar only fills in the form: a stray touch must not change the race.
    onPress("options", (lap) => {
      this.#choose("pit_lap", lap);
      this.#fields.apply.focus();
    });
  }

  /** `access` is null while the daemon is out of reach. */
  draw({ rules, advice, corrections, now, unit, access, usable }) {
    this.#session = advice?.session;
    this.#form.firstElementChild.disabled = !usable;
    if (access) this.#fields.token.hidden = access !== "token";
    if (rules) this.#offer(orders({ rules, advice, now, unit }), rules.drivers);
    const named = ({ action, value }, note) => [IN_FORCE[action](value, unit), note, action];
    const rows = [
      // First, as a flag that was set by hand must not scroll out of sight and be forgotten.
      ...(corrections ? correctionsInForce(corrections) : []),
      ...(advice?.overrides ?? []).map((each) => named(each, cost(each))),
      ...(advice?.assumptions ?? []).map((each) => named(each, "assumed")),
    ].map((each) => row(each, usable));
    show(byId("in-force"), rows.length > 0 && `${rows.length} in force`);
    show(
      byId("overrides"),
      orNone(rows),
      access === "off" && html("li", { class: "empty" }, "Read-only until web.token_file is set."),
    );
  }

  #offer(offered, drivers) {
    const { order, driver } = this.#fields;
    const [before, all] = [this.#orders, Object.entries(offered)];
    const optgroup = (label) => {
      const members = all.filter(([, { group }]) => group === label);
      return html("optgroup", { label }, members.map(([name, each]) => option(name, each.label)));
    };
    this.#orders = offered;
    show(order, [...new Set(all.map(([, { group }]) => group))].map(optgroup));
    show(driver, drivers.map((name) => option(name, name)));
    // A choice that is half made stays, unless the race has begun or ended under it.
    if (Object.keys(before).join() !== Object.keys(offered).join()) this.#choose();
  }

  /** Shows the fields that an order takes. With no name, that is the first order. */
  #choose(name = Object.keys(this.#orders)[0], amount = "") {
    const takes = this.#orders[name]?.takes;
    if (!takes) return;
    this.#chosen = this.#fields.order.value = name;
    for (const field of ["amount", "time", "driver", "flag"]) {
      Object.assign(this.#fields[field], { hidden: !takes[field], disabled: !takes[field] });
    }
    Object.assign(this.#fields.amount, { value: amount }, takes.amount);
    this.#fields.time.value = "";
  }

  async #submit() {
    const { amount, time, driver, flag } = this.#fields;
    const values = {
      amount: amount.valueAsNumber,
      time: time.value.split(":").reduce((seconds, part) => 60 * seconds + Number(part), 0),
      driver: driver.value,
      flag: flag.value,
    };
    const order = this.#orders[this.#chosen];
    const [message, doubt] = [order.message(values), order.doubt?.(values)];
    if (doubt && !(await confirmed(doubt))) return say(byId("ack"), "Not sent.");
    this.#send(message);
  }

  async #send(message) {
    const line = byId("ack");
    clearTimeout(this.#ackTimer);
    say(line, "Sending…");
    const { accepted, reason } = await send(message, this.#session, PATIENCE_S);
    if (accepted === null) return say(line, "No answer.", UNANSWERED, true);
    if (!accepted) return say(line, "Refused.", reason, true);
    say(line, "Accepted.", reason);
    this.#choose();
    this.#ackTimer = setTimeout(() => say(line), ACK_SHOWN_MS);
  }
}

const option = (value, label) => html("option", { value, "data-key": value }, label);

/** Asks the question, once the call has been taken off the screen. */
async function confirmed(question) {
  document.body.dataset.asking = "";
  await new Promise((painted) => requestAnimationFrame(() => setTimeout(painted)));
  const answer = confirm(question);
  delete document.body.dataset.asking;
  return answer;
}

function onPress(id, act) {
  byId(id).onclick = (event) => {
    const key = event.target.closest("button")?.dataset.key;
    if (key) act(key);
  };
}

function row([name, note, action], usable) {
  const button = { type: "button", "data-key": action, "aria-label": `Lift: ${name}` };
  return html(
    "li",
    { class: "override" },
    html("span", {}, html("strong", {}, name), ` ${note}`),
    action && html("button", { ...button, disabled: usable ? null : "" }, "Lift"),
  );
}
