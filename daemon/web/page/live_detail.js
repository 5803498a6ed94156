// Works out what to show of a live series: its present from its status, its breaks from its events.
/* global counted, make, describeIncident, acceptButton */
/* exported detailOfView */
"use strict";

/**
 * @param {SeriesView} view
 * @returns {WatchEvent[]} Without the breaks that were withdrawn.
 */
function standingEvents({ events, times, first_index: first }) {
  /** @type {WatchEvent[]} */
  let standing = [];
  for (const event of events) {
    const gone = (event.withdrawn || []).map((withdrawn) => withdrawn.break_index);
    standing = standing.filter((old) => !gone.includes(old.break_index));
    for (const { index, before } of event.revised_values || []) {
      if (before === null) standing = standing.map((old) => movedUp(old, index));
    }
    standing.push(event);
  }
  return standing.filter(({ index, time, incident }) => (
    incident || index < first || times[index - first] === time));
}

/**
 * @param {WatchEvent} event
 * @param {number} hole The index that a late value has taken.
 * @returns {WatchEvent} With its indices as they are since, but for the one that names its break.
 */
function movedUp(event, hole) {
  const moved = (/** @type {number} */ index) => (index >= hole ? index + 1 : index);
  const { index, interval } = event;
  return {
    ...event,
    index: moved(index),
    revised_index: moved(event.revised_index || event.break_index),
    interval: interval && {
      ...interval, from_index: moved(interval.from_index), to_index: moved(interval.to_index),
    },
  };
}

/**
 * @param {SeriesStatus} status
 * @returns {string[][]}
 */
function factsOf(status) {
  const { model, observations, last_time: latest, stale, restless } = status;
  const until = latest ? `, up to ${latest}${stale ? "; stale" : ""}` : "";
  const facts = [["Observations", observations + until]];
  if (!model) return facts;
  const form = { level: "steady level", difference: "random walk" }[model.form] || model.form;
  return [
    ...facts,
    ["Model", `${form}, ${counted(model.lags, "lag")}`],
    ["Season", model.season ? counted(model.season, "observation") : ""],
    ["Transform", model.transform === "none" ? "" : model.transform],
    ["Regressors", model.regressors.join(", ")],
    ...(status.segments || []).map(({ from_time: from, coefficients }) => [
      `Relation from ${from}`,
      (coefficients || []).map(({ regressor, value, standard_error: error }) =>
        `${regressor} ${Number(value.toPrecision(3))} ± ${Number(error.toPrecision(2))}`)
        .join(", "),
    ]),
    ["Calendar", model.calendar ? `follows the ${model.calendar}` : ""],
    ["Judged by", restless ? "its own past, which does not bear out the model" : ""],
    ["False alarms", `one per ${counted(model.false_alarm_every, "observation")}`],
  ].filter(([, text]) => text);
}

/**
 * A break, at its date as now best known.
 * @param {WatchEvent} event
 * @param {WatchEvent[]} classifications
 * @returns {Mark}
 */
function markOf(event, classifications) {
  const revised = classifications
    .filter((later) => later.change && later.break_index === event.break_index)
    .pop();
  const time = revised ? revised.revised_time : event.break_time;
  const since = time === event.break_time ? "" : `; since dated ${time}`;
  return {
    index: (revised || event).revised_index || event.break_index,
    time,
    interval: (revised && revised.interval) || event.interval,
    note: `${event.message} Raised at ${event.time}${since}.`,
    faint: false,
  };
}

/**
 * @param {SeriesStatus} status
 * @param {boolean} mayAccept
 * @returns {HTMLElement} Whether the series is well now.
 */
function healthOf({ series, incidents, model, ended, last_time: latest }, mayAccept) {
  if (incidents.length) {
    return make("div", "health ill", make("p", "", incidents.map((incident) => (
      `${incident.severity === "critical" ? "Critical" : "Warning"}: ${
        describeIncident(incident)}, since ${incident.since_time}.`)).join(" ")),
    ...(mayAccept ? [acceptButton(series)] : []));
  }
  if (ended) return make("div", "health", make("p", "", `Ended at ${latest}.`));
  return make("div", model ? "health well" : "health", make("p", "", model
    ? `Well now: no incident is open, as of ${latest}.` : "Too young to say whether it is well."));
}

/**
 * @param {WatchEvent[]} events Of incidents.
 * @returns {Span[]}
 */
function spansOf(events) {
  const latest = new Map(events.map((event) => [event.incident_id, event]));
  return [...latest.values()].flatMap(({ incident, index, time, message }) => (
    !incident || incident.ending === "withdrawn" ? [] : [{
      from: incident.since_index,
      to: incident.ending ? index : Infinity,
      since: incident.since_time,
      until: incident.ending ? time : "",
      note: message,
    }]));
}

/**
 * @param {SeriesView} view
 * @param {boolean} mayAccept
 * @returns {Detail}
 */
function detailOfView(view, mayAccept) {
  const { status } = view;
  const events = standingEvents(view);
  const ofKind = (/** @type {string} */ kind) => events.filter((event) => event.kind === kind);
  const breaks = [...new Map(ofKind("break").map((event) => [event.break_index, event])).values()];
  const verdicts = ofKind("classification");
  const quiet = status.breaks ? "" : " No break so far.";
  const tests = status.tests || [];
  // The further tests that the settings ask for are run only in a classification.
  const further = verdicts.slice(-1).flatMap(({ time, tests: old }) => (old || [])
    .filter(({ test }) => !tests.some((now) => now.test === test))
    .map((test) => ({ ...test, conclusion: `As of ${time}: ${test.conclusion}` })));
  const waiting = status.confirming
    ? ` Waiting to see if a change at ${status.confirming.since_time} lasts, for about ` +
      `${counted(status.confirming.remaining, "more observation")}.`
    : "";
  return {
    name: status.series,
    verdict: (status.model ? (status.message || "") + quiet : "Warming up.") + waiting,
    health: [healthOf(status, mayAccept)],
    incidents: spansOf(ofKind("incident")),
    data: view,
    logged: Boolean(status.model && status.model.transform === "log"),
    segments: (status.model && !status.model.regressors.length && status.segments) || [],
    breaks: breaks.map((event) => markOf(event, verdicts)),
    outliers: ofKind("outlier").map((event) => event.index),
    forecast: status.forecast || [],
    halfLife: status.half_life,
    facts: factsOf(status),
    detectors: status.detectors,
    alarm: (breaks.length && breaks[breaks.length - 1].detectors) || [],
    tests: [...tests, ...further],
  };
}
