// The driver's screen: the delta, LIFT and BOX, for as long as they are fresh.

import { byId, html, show } from "./dom.js";
import { DASH, energyUnit, signed } from "./format.js";
import { stopwatch } from "./link.js";

const STALE_S = 2; // since the car took the reading
const WARNING_S = 2; // of a lift
const FULL_BAR = 0.05; // of the lap's target
const PATIENCE_MS = 2500;
const RETRY_MS = 500;
const CALLS = { box: "BOX", go: "GO", charge: "WAIT", finished: "FLAG", none: "NO CALL" };

let latest = null; // the message, and the seconds since it was made: likely, and at most

async function listen() {
  for (let seq = ""; ; ) {
    try {
      const sinceAsked = stopwatch();
      const reply = await fetch(`api/dash?after=${seq}`, { signal: timeout(PATIENCE_MS) });
      if (!reply.ok) throw new Error(reply.statusText);
      const { dash, held_s, waited_s, seq: next } = await reply.json();
      const [roundTripS, sinceHeard] = [Math.max(sinceAsked() - waited_s, 0), stopwatch()];
      seq = next;
      latest = dash && {
        dash,
        likelyS: () => held_s + roundTripS / 2 + sinceHeard(),
        mostS: () => held_s + roundTripS + sinceHeard(),
      };
    } catch {
      await new Promise((resume) => setTimeout(resume, RETRY_MS));
    }
  }
}

/** Older phones lack `AbortSignal.timeout`. */
function timeout(ms) {
  const controller = new AbortController();
  setTimeout(() => controller.abort(), ms);
  return controller.signal;
}

function draw() {
  requestAnimationFrame(draw);
  const live = latest != null && latest.dash.age_s + latest.mostS() < STALE_S;
  document.body.dataset.live = live;
  if (!live) return;
  drawSignals(latest.dash, latest.likelyS());
  drawEnergy(latest.dash);
}

function drawSignals({ call, lift_in_s, lift_ends_in_s }, sinceS) {
  Object.assign(byId("call"), { hidden: !(call in CALLS) }).dataset.call = call;
  show(byId("call"), html("span", {}, CALLS[call]));
  const untilS = lift_in_s != null && sinceS < lift_ends_in_s ? lift_in_s - sinceS : Infinity;
  byId("lift").dataset.now = untilS <= 0;
  byId("countdown").style.transform = `scaleX(${within(1 - untilS / WARNING_S, 0, 1)})`;
}

function drawEnergy({ target_kwh, delta_kwh, power_kw, spread }) {
  const unit = energyUnit({ most_lap_kwh: target_kwh });
  const delta = delta_kwh == null ? DASH : signed(delta_kwh * unit.perKwh, unit.digits);
  const share = delta_kwh == null ? 0 : delta_kwh / (FULL_BAR * target_kwh);
  show(byId("delta"), html("span", {}, delta, html("small", {}, delta !== DASH && ` ${unit.name}`)));
  byId("fill").dataset.over = share > 0;
  byId("fill").style.transform = `scaleX(${within(share, -1, 1)})`;
  show(byId("power"), power_kw != null && `${power_kw} kW`);
  show(byId("target"), target_kwh != null && `${unit.amount(target_kwh)} a lap`);
  show(byId("note"), target_kwh != null && spread === "even" && "Even spread: trust it at the line");
}

const within = (value, least, most) => Math.min(Math.max(value, least), most);

/** Browsers offer this only over HTTPS, and let go of it whenever the page is hidden. */
const keepAwake = () => navigator.wakeLock?.request("screen").catch(() => {});

document.addEventListener("visibilitychange", keepAwake);
keepAwake();
listen();
draw();
