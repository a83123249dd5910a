// The commands that the page offers, and how it sends them.

const PATIENCE_MS = 5000;

/** For each: its label, the limits of its value, and the message that it makes. */
export const ORDERS = {
  pit_lap: order("Box on lap", { min: 1, step: 1 }, (lap) => ({ action: "pit_lap", lap })),
  charge_to: order("Charge to, %", { max: 100 }, (to) => ({ action: "charge", to_soe: to / 100 })),
  charge_for: order("Charge for, s", {}, (charge_s) => ({ action: "charge", charge_s })),
  reserve: order("Reserve, kWh", {}, (kwh) => ({ action: "reserve", kwh })),
  caution_end: order("Green in, s", {}, (inS, now) => ({
    action: "caution_end",
    race_time_s: now.race_time_s + inS,
  })),
  laps: order("Correct laps done", { step: 1 }, (laps) => ({ action: "correct", laps })),
  soe: order("Correct energy, %", { max: 100 }, (to) => ({ action: "correct", soe: to / 100 })),
  new_race: order("Start a new race", null, () => ({ action: "new_race" })),
};

function order(label, limits, message) {
  return { label, limits: limits && { min: 0, max: "", step: "any", ...limits }, message };
}

/** The daemon's answer. `accepted` is null when it is not known whether the command arrived. */
export async function send(message, session, token) {
  if (/[^ -~]/.test(token)) return { accepted: false, reason: "The token is wrong." };
  try {
    const response = await fetch("api/command", {
      method: "POST",
      headers: {
        "Content-Type": "application/json",
        ...(token && { Authorization: `Bearer ${token}` }),
      },
      body: JSON.stringify({ id: freshId(), session: session ?? undefined, ...message }),
      signal: AbortSignal.timeout(PATIENCE_MS),
    });
    return { accepted: false, ...(await response.json()) };
  } catch {
    return { accepted: null, reason: "It may have been applied: check before sending it again." };
  }
}

// crypto.randomUUID is missing on plain HTTP off loopback.
const freshId = () => `page-${crypto.getRandomValues(new BigUint64Array(1))[0].toString(36)}`;
