// Where a stop would put us in the class, as the pit window shows it.

import { html } from "./dom.js";

const LAP_LOSS = { yes: "loses a lap", no: "keeps the lap", maybe: "may lose a lap" };

export function rejoinWords({ place, range: [best, worst], ahead, behind }) {
  const spread = best < worst ? ` (${best} to ${worst})` : "";
  const between = [ahead && `behind #${ahead}`, behind && `ahead of #${behind}`];
  return [`rejoins P${place}${spread}`, ...between.filter(Boolean)].join(", ");
}

/** Under a bar: the place, and the cars on each side. */
export const rejoinMark = (rejoin) =>
  rejoin &&
  html(
    "span",
    { class: "rejoin", title: rejoinWords(rejoin) },
    html("b", {}, `P${rejoin.place}`),
    html("small", {}, [rejoin.ahead, rejoin.behind].map((car) => car ?? "–").join(" / ")),
  );

/** Under the bars: the called stop's rejoin, and what a stop under the safety car does. */
export function rejoinLine({ options, pit_lap }) {
  const called = options.find((option) => option.pit_lap === pit_lap)?.rejoin;
  const lapLoss = LAP_LOSS[options[0].rejoin?.loses_lap];
  if (lapLoss) {
    const now = rejoinWords(options[0].rejoin);
    return html("p", { id: "rejoin" }, "A stop now ", html("strong", {}, lapLoss), `, ${now}`);
  }
  return called && html("p", { id: "rejoin" }, `Lap ${pit_lap} ${rejoinWords(called)}`);
}
