// The connection to the daemon, and how long ago it was last known to be good.

const LOST_AFTER_S = 4;
const RETRY_S = 1;

/** Seconds since now. One clock stops while the device sleeps, and the other can be put back. */
export function stopwatch() {
  const [date, ticks] = [Date.now(), performance.now()];
  return () => Math.max(Date.now() - date, performance.now() - ticks) / 1000;
}

export class Link {
  pulse = null; // the daemon's status and its verdict on the advice
  race = null; // the advice and the history
  #socket = null;
  #sinceAsked = null; // for the frame that is awaited
  #sinceMade = null; // for the frame that is held: a frame is never older than the request for it
  #heard = false;
  #onChange;

  constructor(onChange) {
    this.#onChange = onChange;
    this.#connect();
    setInterval(() => this.#watch(), 250);
  }

  get silenceS() {
    return this.#sinceMade?.() ?? Infinity;
  }

  get up() {
    return this.#heard && this.silenceS < LOST_AFTER_S;
  }

  #connect() {
    const url = new URL("api/live", document.baseURI);
    url.protocol = url.protocol.replace("http", "ws");
    this.#drop();
    this.#socket = new WebSocket(url);
    this.#socket.onopen = () => this.#ask();
    this.#socket.onmessage = (event) => this.#receive(JSON.parse(event.data));
    this.#socket.onclose = () => {
      this.#drop();
      this.#onChange();
    };
  }

  #drop() {
    if (this.#socket) {
      Object.assign(this.#socket, { onopen: null, onmessage: null, onclose: null }).close();
    }
    this.#socket = null;
    this.#heard = false;
    this.#sinceAsked = stopwatch();
  }

  #ask() {
    this.#sinceAsked = stopwatch();
    this.#socket.send("next");
  }

  #receive(frame) {
    this.pulse = frame.pulse;
    if ("race" in frame) this.race = frame.race;
    this.#sinceMade = this.#sinceAsked;
    this.#heard = true;
    this.#ask();
    this.#onChange();
  }

  /** A link that has died seldom says so. */
  #watch() {
    if (this.#sinceAsked() > (this.#socket ? LOST_AFTER_S : RETRY_S)) this.#connect();
    if (!this.up) this.#onChange();
  }
}
