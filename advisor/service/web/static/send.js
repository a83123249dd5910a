// Sending a command to the daemon, and showing its answer.

import { byId, html, show } from "./dom.js";

/** The daemon's answer. `accepted` is null when none came. */
export async function send(message, session, patienceS) {
  const token = byId("command").elements.token.value.trim();
  if (/[^ -~]/.test(token)) return { accepted: false, reason: "The token is wrong." };
  try {
    const response = await fetch("api/command", {
      method: "POST",
      headers: {
        "Content-Type": "application/json",
        ...(token && { Authorization: `Bearer ${token}` }),
      },
      body: JSON.stringify({ id: freshId(), session: session ?? undefined, ...message }),
      signal: AbortSignal.timeout(patienceS * 1000),
    });
    return { accepted: false, ...(await response.json()) };
  } catch {
    return { accepted: null };
  }
}

// crypto.randomUUID is missing on plain HTTP off loopback.
const freshId = () => `page-${crypto.getRandomValues(new BigUint64Array(1))[0].toString(36)}`;

/** With no verdict, it empties the line. */
export function say(line, verdict, reason, failed = false) {
  line.classList.toggle("failed", failed);
  show(line, verdict && html("strong", {}, `${verdict} `), reason);
}
