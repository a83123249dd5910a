// The live page: wires the link to the panels.

import { callPanel, face } from "./call.js";
import { byId, show } from "./dom.js";
import { drivers } from "./drivers.js";
import { FieldView } from "./field.js";
import { age, energyUnit } from "./format.js";
import { Link } from "./link.js";
import { Overrides } from "./overrides.js";
import { changes, learnt, learntFrom, outlook, warnings } from "./panels.js";
import { Sound } from "./sound.js";
import { takeover, trouble } from "./takeover.js";
import { offerThemes } from "./theme.js";
import { tiles } from "./tiles.js";
import { drawTimeline } from "./timeline.js";
import { WhatIf } from "./whatif.js";
import { drawWindow } from "./window.js";

const overrides = new Overrides();
const whatIf = new WhatIf(drawCharts);
const fieldView = new FieldView();
const sound = new Sound(byId("sound"));
const link = new Link(draw);
let drawnRace;

function draw() {
  const kind = trouble(link);
  const advice = link.race?.advice;
  const now = advice && freshest(advice, link.pulse.status);
  const unit = energyUnit(link.race?.history);
  // Should drawing the new call fail, the old one is not left standing.
  document.body.dataset.live = false;
  show(byId("call"), !kind && callPanel(advice, now, unit, link.pulse.warnings));
  show(byId("tiles"), !kind && tiles(advice, now, unit));
  show(byId("drivers"), !kind && drivers(advice));
  show(byId("takeover"), kind && takeover(kind, link));
  Object.assign(document.body.dataset, { live: !kind, trouble: kind ?? "" });

  drawHeader(kind, kind ? null : face(advice, now, unit).words);
  show(byId("warnings"), warnings(link.pulse));
  const access = link.up ? link.pulse.access : null;
  const mayCommand = kind !== "standby" && ["open", "token"].includes(access);
  const usable = mayCommand && Boolean(advice);
  const [rules, corrections] = [link.pulse?.rules, link.race?.history.corrections];
  overrides.draw({ rules, advice, corrections, now, unit, access, usable: mayCommand });
  whatIf.draw({ rules, advice, now, usable });
  fieldView.follow({ advice, unit, usable });
  if (!kind) sound.follow(advice, link.pulse.warnings);
  if (link.race !== drawnRace) drawPlan((drawnRace = link.race), unit);
}

/** Between advices, the status carries the clock and the energy on from telemetry. */
function freshest({ basis, call }, { race_time_s, soe }) {
  return call !== "finished" && race_time_s > basis.race_time_s ? { race_time_s, soe } : basis;
}

function drawHeader(kind, call) {
  const title = link.pulse?.title ?? "Stint Advisor";
  const notLive = kind === "standby" ? "Standby" : "Not live";
  document.title = `${call ?? notLive.toUpperCase()} · ${title}`;
  show(byId("title"), title);
  show(byId("session"), link.race?.advice.session);
  show(byId("instance"), link.pulse?.status.instance);
  show(byId("link"), kind ? notLive : `Live · advice ${age(link.pulse.age_s)} old`);
}

function drawPlan(race, unit) {
  show(byId("outlook"), outlook(race?.advice));
  show(byId("changes"), changes(race?.history));
  show(byId("learnt"), learnt(race?.advice.learnt, unit));
  show(byId("learnt-from"), learntFrom(race?.advice.learnt));
  drawCharts();
}

function drawCharts() {
  drawWindow(byId("options"), link.race?.advice);
  drawTimeline(byId("timeline"), link.race, whatIf.answer);
}

offerThemes(byId("theme"));
new ResizeObserver(drawCharts).observe(byId("timeline"));
document.addEventListener("visibilitychange", draw);
