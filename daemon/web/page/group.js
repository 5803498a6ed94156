// Shows a group: who has moved, and a heat map of its members' scores over time.
/* global byId, make, patch, table, counted, figure, measured, words, linkTo, showOnly, colour */
/* global acceptButton */
/* exported showGroup */
"use strict";

/**
 * @param {string[]} names
 * @returns {(name: string) => string} Leaves out the metric and the labels that they all share.
 */
function shortener(names) {
  const parts = (/** @type {string} */ name) => (name.endsWith("}")
    ? name.match(/^[^{]+|[^{,=]+="(?:\\.|[^"\\])*"/g) || [] : [name]);
  const all = names.map(parts);
  const shared = (all[0] || []).filter((part) => all.every((own) => own.includes(part)));
  if (names.some((name) => name.endsWith("}"))) {
    return (name) => parts(name).filter((part) => !shared.includes(part)).join(", ") || name;
  }
  // Plain names share a path, which is cut only if it leaves no room.
  const path = (names[0] || "").match(/[^./_]*[./_]/g) || [];
  while (!names.every((name) => name.startsWith(path.join("")))) path.pop();
  const { length } = path.join("");
  return (name) => (length > 12 ? `…${name.slice(length)}` : name);
}

/**
 * @param {{scores: number[], missing: number[]}} member
 * @returns {HTMLCanvasElement} A pixel a round, for the style sheet to stretch.
 */
function heatStrip({ scores, missing }) {
  const [FULL, HEIGHT] = [4, 6];
  const canvas = document.createElement("canvas");
  [canvas.width, canvas.height] = [Math.max(scores.length, 1), HEIGHT];
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  const [above, below, grey] = ["break", "data", "faint"].map(colour);
  scores.forEach((score, round) => {
    pen.fillStyle = score > 0 ? above : below;
    pen.globalAlpha = Math.min(Math.abs(score) / FULL, 1) ** 1.5;
    pen.fillRect(round, 0, 1, HEIGHT);
  });
  [pen.fillStyle, pen.globalAlpha] = [grey, 0.6];
  for (const round of missing) for (let y = 0; y < HEIGHT; y += 2) pen.fillRect(round, y, 1, 1);
  return canvas;
}

/**
 * @param {GroupView} view
 * @param {Set<string>} movers
 * @param {(name: string) => string} short
 * @returns {HTMLElement}
 */
function heatMap({ first_index: first, times, members, events }, movers, short) {
  const starts = events.map(({ incident, break_index: date }) => (
    (incident ? incident.since_index : date) - first));
  const lines = [...new Set(starts)].filter((round) => round >= 0).map((round) => {
    const line = make("i", "");
    line.style.left = `${100 * round / times.length}%`;
    return line;
  });
  const labels = members.map(({ series }) => {
    const link = linkTo({ series }, short(series));
    [link.title, link.className] = [series, movers.has(series) ? "moved" : ""];
    link.dataset.key = series;
    return link;
  });
  const strips = make("div", "strips steady", ...members.map((member) => {
    const strip = heatStrip(member);
    strip.dataset.key = member.series;
    return strip;
  }), ...lines);
  const ends = [times[0], times[times.length - 1]].map((time) => make("span", "", time || ""));
  return make("div", "heat steady", make("div", "labels steady", ...labels), strips,
    make("span", ""), make("div", "bar", ...ends));
}

/**
 * @param {WatchEvent} event
 * @returns {string} Its message up to the members, which a table shows better.
 */
function headline({ message, incident }) {
  const since = `since ${incident && incident.since_time}`;
  return `${message.slice(0, message.indexOf(since))}${since}.`;
}

/**
 * @param {GroupView} view
 * @param {boolean} mayAccept
 */
function showGroup(view, mayAccept) {
  const { status, members, events, times } = view;
  const byIncident = new Map(events.map((event) => [event.incident_id || event.seq, event]));
  for (const event of events) if (event.incident) byIncident.set(event.incident_id || "", event);
  const stories = [...byIncident.values()].reverse();
  const open = stories.filter(({ incident }) => incident && !incident.ending);
  const latest = open[0] || stories[0];
  const moved = (latest && latest.members) || [];
  const short = shortener([...members, ...moved].map(({ series }) => series));
  const rows = moved.map(({ series, since_time: since = "", value, expected, size }) => [
    linkTo({ series }, short(series)), since,
    ...[value, expected].map((x) => (x === undefined ? "–"
      : measured(x, Math.abs(Number(value) - Number(expected)) / 3))), figure(size, 2)]);
  const unnamed = latest ? Number(latest.count) - moved.length : 0;
  const left = status.members - members.length;
  const facts = [words(status.state), counted(status.members, "member"),
    status.present < status.members && `${status.members - status.present} not heard from`,
    counted(status.rounds, "round"), status.late && `${counted(status.late, "value")} too late`];
  /** @type {(key: string, title: string, ...parts: HTMLElement[]) => HTMLElement} */
  const card = (key, title, ...parts) => {
    const section = make("section", "card", make("h3", "", title), ...parts);
    section.dataset.key = key;
    return section;
  };

  showOnly("group", status.name);
  patch(byId("group"), [
    make("h2", "", status.name),
    make("div", open.length ? "health ill" : "health well",
      make("p", "", open.length ? headline(open[0]) : "Well now: the group has no open incident."),
      ...(open.length && mayAccept ? [acceptButton(status.name)] : [])),
    card("heat", facts.filter(Boolean).join(" · "),
      heatMap(view, new Set(moved.map(({ series }) => series)), short),
      make("p", "note", "Orange is above what was expected, blue below, and stripes are " +
        "missing values. A line marks where a move began, and ● a member that it names." +
        (left > 0 ? ` ${counted(left, "quieter member")} left out.` : ""))),
    ...(latest ? [card("movers", open.length ? "Who has moved" : "Who moved last time",
      table(["Member", "Since", "Value", "Expected", "Size"], rows),
      make("p", "note", unnamed > 0 ? `And about ${unnamed} more.` : "")),
    card("history", "History", table([], stories.map(({ time, message }) => [time, message])))]
      : [])]);
  byId("group").onmousemove = ({ target, offsetX }) => {
    const member = target instanceof HTMLCanvasElement &&
      members.find(({ series }) => series === target.dataset.key);
    if (!member) return;
    const round = Math.floor(offsetX / target.clientWidth * times.length);
    target.title = `${member.series} at ${times[round]}: ${
      member.missing.includes(round) ? "no value" : `${figure(member.scores[round], 2)} σ`}`;
  };
}
