// The overrides and assumptions in force, and the form that sets them.

import { byId, html, show } from "./dom.js";
import { cost, energyUnit } from "./format.js";
import { IN_FORCE, orders } from "./orders.js";
import { orNone } from "./panels.js";
import { say, send } from "./send.js";
import { keep, recall } from "./storage.js";

const PATIENCE_S = 5;
const ACK_SHOWN_MS = 15000;
const UNANSWERED = "It may have been applied: check before sending it again.";

export class Overrides {
  #form = byId("command");
  #fields = this.#form.elements;
  #orders = orders(energyUnit());
  #advice = null;
  #now = null;
  #ackTimer;

  constructor() {
    const { order, token } = this.#fields;
    token.value = recall("sessionStorage", "token") ?? "";
    token.onchange = () => keep("sessionStorage", "token", token.value);
    order.onchange = () => this.#choose(order.value);
    this.#offer([]);
    this.#choose("pit_lap");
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
  draw({ advice, now, unit, access, usable }) {
    [this.#advice, this.#now, this.#orders] = [advice, now, orders(unit)];
    this.#form.firstElementChild.disabled = !usable;
    if (access) this.#fields.token.hidden = access !== "token";
    // Advice with no plan may list no drivers, and must not take away a choice half made.
    if (advice && advice.call !== "none") this.#offer(advice.drivers);
    const rows = [
      ...(advice?.overrides ?? []).map((each) => row(each, cost(each), unit, usable)),
      ...(advice?.assumptions ?? []).map((each) => row(each, "assumed", unit, usable)),
    ];
    show(
      byId("overrides"),
      orNone(rows),
      access === "off" && html("li", { class: "empty" }, "Read-only until web.token_file is set."),
    );
  }

  #offer(drivers) {
    const { order, driver } = this.#fields;
    const option = (value, label) => html("option", { value, "data-key": value }, label);
    const offered = Object.entries(this.#orders).filter(
      ([, { takes }]) => takes !== "driver" || drivers.length > 0,
    );
    const chosen = order.value;
    show(order, offered.map(([name, { label }]) => option(name, label)));
    show(driver, drivers.map(({ name }) => option(name, name)));
    if (order.value !== chosen) this.#choose("pit_lap");
  }

  #choose(name, value = "") {
    const { order, amount, driver } = this.#fields;
    const { takes } = this.#orders[name];
    const limits = takes === "driver" ? null : takes;
    order.value = name;
    driver.hidden = takes !== "driver";
    Object.assign(amount, { value, disabled: !limits, hidden: !driver.hidden }, limits);
  }

  #submit() {
    const { order, amount, driver } = this.#fields;
    if (order.value === "new_race" && !confirm("Forget this race, and start a new one?")) return;
    const value = driver.hidden ? amount.valueAsNumber : driver.value;
    this.#send(this.#orders[order.value].message(value, this.#now));
  }

  async #send(message) {
    const line = byId("ack");
    clearTimeout(this.#ackTimer);
    say(line, "Sending…");
    const { accepted, reason } = await send(message, this.#advice.session, PATIENCE_S);
    if (accepted === null) return say(line, "No answer.", UNANSWERED, true);
    if (!accepted) return say(line, "Refused.", reason, true);
    say(line, "Accepted.", reason);
    this.#choose("pit_lap");
    this.#ackTimer = setTimeout(() => say(line), ACK_SHOWN_MS);
  }
}

function onPress(id, act) {
  byId(id).onclick = (event) => {
    const key = event.target.closest("button")?.dataset.key;
    if (key) act(key);
  };
}

function row({ action, value }, note, unit, usable) {
  const name = IN_FORCE[action](value, unit);
  const button = { type: "button", "data-key": action, "aria-label": `Lift: ${name}` };
  return html(
    "li",
    { class: "override" },
    html("span", {}, html("strong", {}, name), ` ${note}`),
    html("button", { ...button, disabled: usable ? null : "" }, "Lift"),
  );
}
