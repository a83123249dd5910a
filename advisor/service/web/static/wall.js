// The live page: wires the link to the panels.

import { callPanel, face } from "./call.js";
import { byId, show } from "./dom.js";
import { age } from "./format.js";
import { Link } from "./link.js";
import { Overrides } from "./overrides.js";
import { changes, learnt, learntFrom, outlook, warnings } from "./panels.js";
import { takeover, trouble } from "./takeover.js";
import { offerThemes } from "./theme.js";
import { tiles } from "./tiles.js";
import { drawTimeline } from "./timeline.js";
import { drawWindow } from "./window.js";

const overrides = new Overrides();
const link = new Link(draw);
let drawnRace;

function draw() {
  const kind = trouble(link);
  const advice = link.race?.advice;
  const now = advice && freshest(advice, link.pulse.status);
  // Should drawing the new call fail, the old one is not left standing.
  document.body.dataset.live = false;
  show(byId("call"), !kind && callPanel(advice, now));
  show(byId("tiles"), !kind && tiles(advice, now));
  show(byId("takeover"), kind && takeover(kind, link));
  Object.assign(document.body.dataset, { live: !kind, trouble: kind ?? "" });

  drawHeader(advice, kind);
  show(byId("warnings"), warnings(advice, link.pulse?.status));
  overrides.draw(advice, now, link.up ? link.pulse.access : null);
  if (link.race !== drawnRace) drawPlan((drawnRace = link.race));
}

/** Between advices, the status carries the clock and the energy on from telemetry. */
function freshest({ basis, call }, { race_time_s, soe }) {
  return call !== "finished" && race_time_s > basis.race_time_s ? { race_time_s, soe } : basis;
}

function drawHeader(advice, kind) {
  const title = link.pulse?.title ?? "Stint Advisor";
  document.title = `${kind ? "NOT LIVE" : face(advice).words} · ${title}`;
  show(byId("title"), title);
  show(byId("session"), advice?.session);
  show(byId("link"), kind ? "Not live" : `Live · advice ${age(link.pulse.age_s)} old`);
}

function drawPlan(race) {
  show(byId("outlook"), outlook(race?.advice));
  show(byId("changes"), changes(race?.history));
  show(byId("learnt"), learnt(race?.advice.learnt));
  show(byId("learnt-from"), learntFrom(race?.advice.learnt));
  drawWindow(byId("options"), race?.advice);
  drawTimeline(byId("timeline"), race);
}

offerThemes(byId("theme"));
new ResizeObserver(() => drawTimeline(byId("timeline"), link.race)).observe(byId("timeline"));
document.addEventListener("visibilitychange", draw);
