// One silhouette for each call, so that it can be told apart with no colour and no reading.

import { svg } from "./dom.js";

const PATHS = {
  box: "M8 1h8v8h6L12 19 2 9h6zM2 20.5h20V24H2z",
  stay_out: "M12 1l11 10v5L12 6 1 16v-5zM12 9l11 10v5L12 14 1 24v-5z",
  charge: "M15 0 3 14h7L9 24l12-14h-7z",
  swap: "M16 0l8 6.5-8 6.5V9H2V4h14zM8 11l-8 6.5L8 24v-4h14v-5H8z",
  hold: "M4 2h6v20H4zM14 2h6v20h-6z",
  go: "M3 1l20 11L3 23z",
  flag: "M1 1h22v22H1zM3 3v6h6V3zM15 3v6h6V3zM9 9v6h6V9zM3 15v6h6v-6zM15 15v6h6v-6z",
  warning: "M12 1l12 21H0zM10.6 8l.4 7.5h2l.4-7.5zM10.7 17v2.6h2.6V17z",
  wait: "M4 1h16v5l-6 6 6 6v5H4v-5l6-6-6-6zM6.5 3.5V5L12 10.5 17.5 5V3.5z",
};

export const icon = (name) =>
  svg(
    "svg",
    { class: "icon", viewBox: "0 0 24 24", "aria-hidden": "true" },
    svg("path", { d: PATHS[name], "fill-rule": "evenodd" }),
  );
