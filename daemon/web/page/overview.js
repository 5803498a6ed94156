// The first screen: the open incidents, worst first, and those that closed lately.
/* global byId, make, patch, linkTo, counted, measured, figure, words, ask */
/* exported Overview, describeIncident, acceptButton */
"use strict";

/**
 * @param {string} from
 * @param {string} to
 * @returns {string} Such as "2 h 5 min", or "" unless both are instants.
 */
function elapsed(from, to) {
  if (!from.includes("T") || !to.includes("T")) return "";
  const seconds = Math.max(Math.round((Date.parse(to) - Date.parse(from)) / 1000), 0);
  const [minutes, hours, days] = [60, 3600, 86400].map((unit) => Math.floor(seconds / unit));
  if (days >= 2) return `${days} days`;
  if (hours) return `${hours} h ${minutes % 60} min`;
  return minutes ? `${minutes} min` : `${seconds} s`;
}

/**
 * @param {Incident} incident
 * @returns {string} Its size, in the series' units.
 */
function describeIncident({ what, direction, value, expected }) {
  if (value === undefined || expected === undefined) return "silent";
  const [now, usual] = [value, expected].map((x) => measured(x, Math.abs(value - expected) / 3));
  const ratio = value / expected;
  const relative = what === "slope" || !(expected > 0 && value >= 0) ? direction
    : ratio >= 2 ? `${figure(ratio, 2)} times as high`
      : `${direction} ${figure(100 * Math.abs(ratio - 1), 2)}%`;
  return `${what === "level" ? "" : `${what} `}${relative} (${now}, expected ${usual})`;
}

/**
 * @param {string} series
 * @returns {HTMLElement} live.js handles its click.
 */
function acceptButton(series) {
  const button = make("button", "accept", "Accept");
  button.dataset.accept = series;
  button.title = "Close it, and take the series as it is now for the new normal";
  return button;
}

/**
 * @param {SeriesView} view
 * @param {Incident} incident
 * @returns {Element}
 */
function sparkline({ values, increases, times }, incident) {
  const data = increases.length ? increases : values;
  const known = /** @type {number[]} */ (data.filter((value) => value !== null));
  const usual = incident.what === "level" && incident.expected !== undefined
    ? [incident.expected] : [];
  const [low, high] = [Math.min(...known, ...usual), Math.max(...known, ...usual)];
  const y = (/** @type {number} */ value) => (38 - 36 * (value - low) / (high - low || 1));
  const x = (/** @type {number} */ row) => 100 * row / Math.max(data.length - 1, 1);
  /** @type {(tag: string, attributes: Record<string, string | number>) => Element} */
  const shape = (tag, attributes) => {
    const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, text] of Object.entries(attributes)) element.setAttribute(name, `${text}`);
    return element;
  };
  const start = Math.min(x(Math.max(times.indexOf(incident.since_time), 0)), 97);
  const points = data.map((value, row) => (
    value === null ? "" : `${x(row).toFixed(1)},${y(value).toFixed(1)}`));
  const svg = shape("svg", { viewBox: "0 0 100 40", preserveAspectRatio: "none" });
  svg.append(shape("rect", { x: start, width: 100 - start, height: 40 }),
    ...usual.map((level) => shape("line", { x1: start, x2: 100, y1: y(level), y2: y(level) })),
    shape("polyline", { points: points.join(" ") }));
  return svg;
}

class Overview {
  constructor() {
    /** @type {WatchEvent[]} */
    this.open = [];
    this.whole = true;
    this.shown = 30;
    /** @type {Set<string>} The groups' incidents whose members are on show. */
    this.unfolded = new Set();
    /** @type {Map<string, {view: SeriesView | null, at: number}>} */
    this.views = new Map();
    /** @type {Set<string>} The series whose charts are on show. */
    this.wanted = new Set();
  }

  /** @param {string} search */
  async refresh(search) {
    const MOST_PAGES = 5;
    const open = [];
    let after = "";
    for (let pages = 0; pages === 0 || (after && pages < MOST_PAGES); ++pages) {
      const page = await ask("incidents", { search, after });
      open.push(...page.incidents);
      after = page.next || "";
    }
    [this.open, this.whole] = [open, !after];
  }

  /** Fetches the small charts that are on show, if they are missing or some seconds old. */
  async fetchCharts() {
    const FRESH_MS = 10000;
    const due = [...this.wanted].filter((name) => (
      Date.now() - (this.views.get(name) || { at: 0 }).at > FRESH_MS));
    for (const name of this.views.keys()) if (!this.wanted.has(name)) this.views.delete(name);
    await Promise.all(due.slice(0, 30).map(async (name) => this.views.set(
      name, { view: await ask("series/", { name, latest: 120 }), at: Date.now() })));
  }

  /**
   * @param {WatchEvent} event
   * @param {WatchEvent[]} members
   * @param {boolean} mayAccept
   * @returns {HTMLElement}
   */
  row(event, members, mayAccept) {
    const incident = /** @type {Incident} */ (event.incident);
    const id = event.incident_id || "";
    const drawn = event.members ? event.members[0].series : event.series;
    this.wanted.add(drawn);
    const { view } = this.views.get(drawn) || { view: null };
    const until = incident.what === "silence" ? new Date().toISOString()
      : (view && view.status.last_time) || event.time;
    const age = elapsed(incident.since_time, until);
    const size = event.members
      ? `${event.count} of ${event.group_size} members; the first is ${describeIncident(incident)}`
      : describeIncident(incident);
    const link = linkTo(event, make("span", "spark", ...(view ? [sparkline(view, incident)] : [])),
      make("span", "what", make("strong", "", event.series), make("span", "", size),
        make("small", "", make("span", `tag ${incident.severity}`, incident.severity),
          `${age && ` · for ${age}`} · since ${incident.since_time}`)));
    link.title = event.message;
    const row = make("li", `incident ${incident.severity}`,
      make("div", "line", link, ...(mayAccept ? [acceptButton(event.series)] : [])));
    row.dataset.key = id;
    if (!members.length) return row;
    const unfolded = this.unfolded.has(id);
    const fold = make("button", "fold",
      `${unfolded ? "▾" : "▸"} ${counted(members.length, "incident")} of its members`);
    fold.dataset.fold = id;
    fold.setAttribute("aria-expanded", `${unfolded}`);
    row.append(fold, make("ul", "", ...members.slice(0, unfolded ? this.shown : 0).map(
      (member) => this.row(member, [], mayAccept))));
    return row;
  }

  /**
   * @param {WatchEvent[]} recent Events of incidents, newest first.
   * @param {boolean} searched
   * @param {boolean} mayAccept
   */
  show(recent, searched, mayAccept) {
    const ids = new Set(this.open.map((event) => event.incident_id));
    const tops = this.open.filter((event) => !ids.has(event.group_incident_id));
    const critical = tops.filter(({ incident }) => incident && incident.severity === "critical");
    const closed = recent.filter(({ incident }) => incident && incident.ending).slice(0, 10);
    const folded = this.open.length - tops.length;
    this.wanted.clear();
    const rows = tops.slice(0, this.shown).map((event) => this.row(event,
      this.open.filter((own) => own.group_incident_id === event.incident_id), mayAccept));
    const more = make("button", "more", `Show more of the ${tops.length - rows.length} others`);
    [more.id, more.hidden] = ["more-open", rows.length === tops.length];
    const headline = tops.length
      ? `${this.whole ? "" : "Over "}${counted(tops.length, "open incident")}`
      : searched ? "No open incident matches the search" : "All is well: no incident is open";
    const notes = [critical.length && `${critical.length} critical`, searched && tops.length &&
      "only those that match the search", folded && `${folded} more within their groups`];
    const list = make("ul", "steady", ...rows);
    list.id = "open";
    patch(byId("overview"), [
      make("h2", tops.length || searched ? "" : "well", headline),
      make("p", "note", notes.filter(Boolean).join(" · ")),
      list,
      more,
      make("h3", "", closed.length ? "Closed lately" : ""),
      make("ul", "closed steady", ...closed.map((event) => {
        const { ending = "", since_time: since } = /** @type {Incident} */ (event.incident);
        const age = elapsed(since, event.time);
        const row = make("li", "", linkTo(event, make("small", "",
          make("span", "tag incident closed", words(ending)),
          ` ${event.time}${age && `, after ${age}`}`), event.message));
        row.dataset.key = `${event.seq}`;
        return row;
      }))]);
  }
}
