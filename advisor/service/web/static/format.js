// Figures and flags as the pit wall says them. What is unknown is a dash.

export const DASH = "–";
const SMALL_LAP_KWH = 0.25; // as in the terminal

export const FLAGS = {
  green: { name: "Green", short: "Green" },
  fcy: { name: "Full-course yellow", short: "FCY" },
  vsc: { name: "Virtual safety car", short: "VSC" },
  code60: { name: "Code 60", short: "C60" },
  sc: { name: "Safety car", short: "SC" },
  red: { name: "Red flag", short: "RED" },
  chequered: { name: "Chequered", short: "Flag" },
};

const known = (format) => (value, ...rest) => (value == null ? DASH : format(value, ...rest));
const two = (count) => String(count).padStart(2, "0");

export const fixed = known((value, digits) => value.toFixed(digits));
export const percent = known((soe) => `${Math.round(soe * 100)}%`);
export const trimmed = known((value, digits = 1) => String(Number(value.toFixed(digits))));
export const count = (number, noun, digits = 1) =>
  `${trimmed(number, digits)} ${noun}${trimmed(number, digits) === "1" ? "" : "s"}`;

export const celsius = known((degrees) => `${Math.round(degrees)} °C`);

export const signed = known((value, digits) => {
  const size = Math.abs(value).toFixed(digits);
  return (Number(size) === 0 ? "" : value < 0 ? "−" : "+") + size;
});

/** 1:05:09 */
export const clock = known((seconds) => {
  const whole = Math.floor(Math.abs(seconds));
  const sign = seconds <= -1 ? "−" : "";
  return `${sign}${Math.floor(whole / 3600)}:${two(Math.floor(whole / 60) % 60)}:${two(whole % 60)}`;
});

/** 7:26 or 2:07:26, rounded up: a wait is never shown as shorter than it is. */
export const minutes = known((seconds) => {
  const whole = Math.ceil(seconds);
  return whole >= 3600 ? clock(whole) : `${Math.floor(whole / 60)}:${two(whole % 60)}`;
});

/** 1:38.5 */
export const lapTime = known((seconds) => {
  const tenths = Math.round(seconds * 10);
  return `${Math.floor(tenths / 600)}:${((tenths % 600) / 10).toFixed(1).padStart(4, "0")}`;
});

/** The unit in which this car's energies are shown and typed. A lap's gets three figures. */
export function energyUnit(history) {
  const lapKwh = history?.most_lap_kwh || 1;
  const [name, perKwh] = lapKwh < SMALL_LAP_KWH ? ["Wh", 1000] : ["kWh", 1];
  const digits = [3, 2, 1].find((places) => lapKwh * perKwh < 10 ** (3 - places)) ?? 0;
  const figure = known((kwh) => fixed(kwh * perKwh, digits));
  return { name, perKwh, digits, figure, amount: (kwh) => `${figure(kwh)} ${name}` };
}

export const age = (seconds) =>
  seconds < 120 ? `${Math.floor(seconds)} s` : `${Math.floor(seconds / 60)} min`;

/** What an override costs against the free optimum. A smaller reserve gains. */
export function cost({ loss_s, loss_laps }) {
  if (loss_s == null) return "cost unknown";
  const laps = Math.abs(loss_laps) >= 0.5 ? `, ${count(Math.abs(loss_laps), "lap")}` : "";
  return `${loss_s < 0 ? "gains" : "costs"} ${Math.abs(loss_s).toFixed(1)} s${laps}`;
}
