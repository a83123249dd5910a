// What the charts share: a frame that fills its box, scales, axes and lines.

import { svg } from "./dom.js";

/** The box's size in pixels, and its font size, in which margins are measured. */
export const measure = (box) => ({
  width: box.clientWidth,
  height: box.clientHeight,
  em: parseFloat(getComputedStyle(box).fontSize),
});

export const frame = ({ width, height }, label, ...children) =>
  svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label }, children);

/** A linear map from values to pixels, held inside its range. */
export function scale([low, high], [from, to]) {
  const share = (value) => Math.min(1, Math.max(0, (value - low) / (high - low || 1)));
  return (value) => Math.round((from + share(value) * (to - from)) * 10) / 10;
}

/** Multiples of the first of `steps` that gives no more than `most` intervals. */
export function ticks([low, high], steps, most) {
  const step = steps.find((size) => (high - low) / size <= most) ?? (high - low) / most;
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  return Array.from({ length }, (_, index) => (first + index) * step);
}

export const text = (x, y, words, kind = "") => svg("text", { x, y, class: kind }, words);

export const rule = (x1, y1, x2, y2, kind = "grid") => svg("line", { x1, y1, x2, y2, class: kind });

export const block = (x1, x2, y1, y2, kind, tip) =>
  svg(
    "rect",
    { x: x1, y: y1, width: Math.max(1, x2 - x1), height: y2 - y1, class: kind },
    tip && svg("title", {}, tip),
  );

export const line = (points, kind) => svg("polyline", { points: points.join(" "), class: kind });

/** Labelled level lines across the plot. */
export const levels = (values, y, [left, right], label) =>
  values.map((value) => [
    rule(left, y(value), right, y(value)),
    text(left - 6, y(value), label(value), "end"),
  ]);
