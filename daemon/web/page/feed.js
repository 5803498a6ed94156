// Follows the end of the event log, and pages back through it.
/* global byId, make, patch, linkTo, words, ask */
/* exported Log, showFeed */
"use strict";

/** The latest events that pass a filter. */
class Log {
  constructor() {
    this.filter = { kind: "", search: "" };
    /** @type {WatchEvent[]} Newest first. */
    this.events = [];
    this.id = "";
    this.last = 0;
    this.first = 1;
    /** @type {number | undefined} Where older ones may be found. */
    this.before = undefined;
    this.wanted = 100;
  }

  /**
   * @param {{kind: string, search: string}} filter
   * @param {number} since
   * @param {number} before
   * @returns {Promise<EventPage>}
   */
  static read(filter, since, before) {
    return ask("events", { ...filter, since, before, limit: 100 });
  }

  /** @param {{kind: string, search: string}} filter */
  async refresh(filter) {
    const MOST_READS = 5;
    const changed = JSON.stringify(filter) !== JSON.stringify(this.filter);
    const page = await Log.read(filter, changed ? 0 : this.last, Number.MAX_SAFE_INTEGER);
    if (!changed && this.last && (page.log_id !== this.id || page.last_seq < this.last)) {
      [this.last, this.events] = [0, []];
      await this.refresh(filter);
      return;
    }
    if (changed) this.wanted = 100;
    // What came before a gap is read again when it is wanted.
    if (changed || !this.last || page.next_before) {
      [this.events, this.before] = [[], page.next_before];
    }
    this.events = [...page.events.reverse(), ...this.events];
    [this.filter, this.id, this.last] = [filter, page.log_id, page.last_seq];
    this.first = page.first_seq;
    if (this.events.length > 10 * this.wanted) {
      this.events.length = this.wanted;
      this.before = this.events[this.wanted - 1].seq;
    }
    for (let reads = 0; reads < MOST_READS && this.before; ++reads) {
      if (this.events.length >= this.wanted) return;
      const older = await Log.read(filter, 0, this.before);
      [this.events, this.before] = [[...this.events, ...older.events.reverse()], older.next_before];
    }
  }
}

/** @param {Log} log */
function showFeed({ events, before, first, wanted }) {
  patch(byId("events"), events.map((event) => {
    const state = event.incident ? ` ${event.incident.state}` : "";
    const kind = make("span", `tag ${event.kind}${state}`, words(event.kind) + state);
    const row = make("li", "", linkTo(event, make("small", "", kind, ` ${event.time}`),
      event.message));
    row.dataset.key = `${event.seq}`;
    return row;
  }));
  const ending = first > 1 ? "Older events are no longer kept." : "That is the start of the log.";
  byId("older").hidden = !before;
  byId("feed-end").textContent = !before ? `${events.length ? "" : "No such event. "}${ending}`
    : events.length < wanted ? "Looking further back…" : "";
}
