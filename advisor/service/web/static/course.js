// The whole race as spans on the race clock: what has been driven, then what is planned.

export function course({ advice, history }) {
  const { basis } = advice;
  const nowS = basis.race_time_s;
  const done = driven(history, basis);
  // A withdrawn call still carries the last plan, but that began at some earlier time.
  const ahead = ["finished", "none"].includes(advice.call) ? [] : planned(advice);
  const trace = (measured, key) => ({
    measured,
    forecast: ahead.length ? forecast([{ endS: nowS, ...basis }, ...ahead], key) : [],
  });
  const spans = join(done, ahead);
  // A plan knows where the race ends, which for a number of laps is not when time is up.
  const raceEndS = ahead.length || advice.call === "finished" ? nowS : nowS + basis.remaining_s;
  return {
    nowS,
    endS: Math.max(spans.at(-1)?.endS ?? 0, raceEndS, 60),
    spans,
    cautions: history.cautions.map(({ flag, start_s, end_s }) => ({
      flag,
      startS: start_s,
      endS: end_s ?? Math.max(nowS, basis.caution_end_s ?? nowS),
    })),
    turns: turns(history, ahead, nowS),
    energy: trace([...history.energy.filter(([timeS]) => timeS < nowS), [nowS, basis.soe]], "soe"),
    heat: advice.battery_max_c == null ? null : trace(history.battery_c, "battery_c"),
  };
}

const forecast = (spans, key) =>
  spans.filter((span) => span[key] != null).map((span) => [span.endS, span[key]]);

/** Who drives when: one span for each run of stints by the same driver. */
function turns(history, ahead, nowS) {
  const starts = [
    ...history.turns.map(({ driver, start_s }) => ({ driver, startS: start_s })),
    ...ahead.filter((span) => span.driver != null),
  ].filter(({ driver }, index, all) => driver !== all[index - 1]?.driver);
  const lastS = ahead.at(-1)?.endS ?? nowS;
  return starts.map(({ driver, startS }, index) => {
    return { driver, startS, endS: starts[index + 1]?.startS ?? lastS };
  });
}

function driven({ stops, energy }, basis) {
  const nowS = basis.race_time_s;
  const spans = [];
  // A daemon that joined mid-race did not see where its first stint began.
  let startS = energy[0]?.[0] ?? nowS;
  let lap = startS < 60 ? 0 : NaN;
  for (const { start_s, end_s, lap: inLap, is_estimate: isEstimate } of stops) {
    spans.push({ kind: "stint", startS, endS: start_s, laps: inLap - lap });
    spans.push({ kind: "stop", startS: start_s, endS: end_s ?? nowS, lap: inLap, isEstimate });
    [startS, lap] = [end_s, inLap];
  }
  if (startS != null) spans.push({ kind: "stint", startS, endS: nowS, laps: basis.laps - lap });
  return spans;
}

/** The spans of a plan, or of a what-if. Each holds the energy and temperature at its end. */
export function planned({ basis, stints, pit_lap }) {
  const spans = [];
  let atS = basis.race_time_s;
  let lap = basis.laps + (basis.in_pit ? Math.round(basis.lap_fraction) : 0);
  const add = (lengthS, span) => spans.push({ ...span, startS: atS, endS: (atS += lengthS) });
  stints.forEach((stint, index) => {
    const running = index === 0 && !basis.in_pit;
    const { driver, soe_start, soe_end, battery_start_c, battery_end_c } = stint;
    if (!running) add(stint.stop_s, { kind: "stop", lap, soe: soe_start, battery_c: battery_start_c });
    const laps = running && pit_lap != null ? pit_lap - lap : stint.laps;
    const lengthS = stint.drive_s + stint.delay_s;
    add(lengthS, { kind: "stint", laps, driver, soe: soe_end, battery_c: battery_end_c });
    lap += laps;
  });
  return spans;
}

/** The stint or stop under way is one span, part done and part planned. */
function join(done, ahead) {
  const [last, next] = [done.at(-1), ahead[0]];
  if (!last || last.kind !== next?.kind) return [...done, ...ahead];
  const whole = { ...last, endS: next.endS, laps: last.laps + next.laps };
  return [...done.slice(0, -1), whole, ...ahead.slice(1)];
}
