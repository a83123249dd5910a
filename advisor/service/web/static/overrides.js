// The overrides in force, and the form that sets them.

import { byId, html, show } from "./dom.js";
import { clock, cost, percent, trimmed } from "./format.js";
import { ORDERS, send } from "./orders.js";
import { orNone } from "./panels.js";
import { keep, recall } from "./storage.js";

const ACK_SHOWN_MS = 15000;

const NAMES = {
  pit_lap: (lap) => `Box on lap ${lap}`,
  charge: (soe) => `Charge to ${percent(soe)}`,
  reserve: (kwh) => `Reserve ${trimmed(kwh, 2)} kWh`,
  caution_end: (timeS) => `Green at ${clock(timeS)}`,
};

export class Overrides {
  #form = byId("command");
  #fields = this.#form.elements;
  #advice = null;
  #now = null;
  #ackTimer;

  constructor() {
    const { order, token } = this.#fields;
    show(order, Object.entries(ORDERS).map(([value, { label }]) => html("option", { value }, label)));
    token.value = recall("sessionStorage", "token") ?? "";
    token.onchange = () => keep("sessionStorage", "token", token.value);
    order.onchange = () => this.#choose(order.value);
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
  draw(advice, now, access) {
    [this.#advice, this.#now] = [advice, now];
    const usable = Boolean(advice) && (access === "open" || access === "token");
    this.#form.firstElementChild.disabled = !usable;
    if (access) this.#fields.token.hidden = access !== "token";
    show(
      byId("overrides"),
      orNone((advice?.overrides ?? []).map((override) => row(override, usable))),
      access === "off" && html("li", { class: "empty" }, "Read-only until web.token_file is set."),
    );
  }

  #choose(name, value = "") {
    const { limits } = ORDERS[name];
    this.#fields.order.value = name;
    Object.assign(this.#fields.amount, { value, disabled: !limits }, limits);
  }

  #submit() {
    const { order, amount } = this.#fields;
    if (order.value === "new_race" && !confirm("Forget this race, and start a new one?")) return;
    this.#send(ORDERS[order.value].message(amount.valueAsNumber, this.#now));
  }

  async #send(message) {
    this.#say("Sending…");
    const ack = await send(message, this.#advice.session, this.#fields.token.value.trim());
    const verdict = ack.accepted ? "Accepted" : ack.accepted === null ? "No answer" : "Refused";
    this.#say(`${verdict}. `, ack.reason, !ack.accepted);
    if (!ack.accepted) return;
    this.#choose("pit_lap");
    this.#ackTimer = setTimeout(() => this.#say(), ACK_SHOWN_MS);
  }

  #say(verdict, reason, failed = false) {
    clearTimeout(this.#ackTimer);
    byId("ack").classList.toggle("failed", failed);
    show(byId("ack"), verdict && html("strong", {}, verdict), reason);
  }
}

function onPress(id, act) {
  byId(id).onclick = (event) => {
    const key = event.target.closest("button")?.dataset.key;
    if (key) act(key);
  };
}

function row(override, usable) {
  const name = NAMES[override.action](override.value);
  const button = { type: "button", "data-key": override.action, "aria-label": `Lift: ${name}` };
  return html(
    "li",
    { class: "override" },
    html("span", {}, html("strong", {}, name), ` ${cost(override)}`),
    html("button", { ...button, disabled: usable ? null : "" }, "Lift"),
  );
}
