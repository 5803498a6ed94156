// Shows one series: its chart, breaks, regimes, detectors and the evidence for its verdict.
/* global byId, make, patch, table, figure, measured, band, words, drawChart, showOnly */
/* exported showDetail, showPlaceholder */
"use strict";

/**
 * @param {Reading} reading
 * @returns {(Node | string)[]}
 */
function detectorRow({ name, statistic, threshold }) {
  const share = statistic === null ? 1 : statistic / threshold;
  const fill = make("div", "");
  fill.style.width = `${100 * Math.min(Math.max(share, 0), 1)}%`;
  return [words(name), make("div", share >= 1 ? "gauge over" : "gauge", fill),
    `${statistic === null ? "∞" : statistic.toFixed(1)} of ${threshold.toFixed(1)}`];
}

/**
 * @param {TestResult} test
 * @returns {string[]}
 */
function testRow(test) {
  if (!test.observations) return [test.test, "", "", "", test.conclusion];
  const p = test.p_value !== undefined && test.p_value < 0.001 ? "<0.001" : figure(test.p_value, 2);
  return [test.test, figure(test.statistic, 3), figure(test.critical_values["5%"], 3), p,
    test.conclusion];
}

/**
 * @param {HalfLife | undefined} life
 * @returns {string[][]}
 */
function halfLifeFacts(life) {
  if (!life || life.low === undefined) return [];
  const [estimate, low, high] = [life.estimate, life.low, life.high].map(
    (steps) => (steps === undefined ? "∞" : steps.toFixed(1)));
  return [["Half-life of a shock", `${estimate} observations (${low} to ${high})`]];
}

/**
 * @param {Segment} segment
 * @param {boolean} logged
 * @returns {string}
 */
function levelOf({ level, standard_deviation: spread }, logged) {
  return measured(level, logged ? level * spread / 100 : spread);
}

/** @param {string} text What to say in place of a series. */
function showPlaceholder(text) {
  byId("placeholder").textContent = text;
  showOnly("placeholder", "");
}

/** @param {Detail} detail */
function showDetail(detail) {
  const unit = detail.logged ? "%" : "";
  const breaks = [...detail.breaks].reverse().map(({ time, interval, note }) => [
    time, `${interval.from_time} to ${interval.to_time}`, note]);
  const regimes = detail.segments.map((segment) => [
    segment.from_time, segment.to_time, levelOf(segment, detail.logged),
    figure(segment.slope, 3) + unit, figure(segment.standard_deviation, 3) + unit]);
  /** @type {[string, string, string[], (Node | string)[][]][]} */
  const sections = [
    ["Incidents", "wide", ["Since", "Until", "What happened"],
      [...detail.incidents].reverse().slice(0, 10).map(({ since, until, note }) => (
        [since, until || "still open", note]))],
    ["Breaks", "wide", ["Date", "90% interval", "What changed"], breaks],
    ["Detectors now", "", [], detail.detectors.map(detectorRow)],
    ["Detectors at the last break", "", [], detail.alarm.map(detectorRow)],
    ["Evidence for the verdict", "wide",
      ["Test", "Statistic", "5%\u00a0value", "p", "Conclusion"], detail.tests.map(testRow)],
    ["Regimes", "", ["From", "To", "Starts at", "Slope", "Std. dev."], regimes],
    ["Forecast", "", ["Time", "Value", "90% band"], detail.forecast.map(
      (prediction) => [prediction.time, ...band(prediction)])],
    ["About", "", [], [...detail.facts, ...halfLifeFacts(detail.halfLife)]],
  ];
  showOnly("detail", detail.name);
  patch(byId("name"), [new Text(detail.name)]);
  patch(byId("verdict"), [new Text(detail.verdict)]);
  patch(byId("health"), detail.health);
  patch(byId("sections"), sections
    .filter(([, , , rows]) => rows.length)
    .map(([title, width, headings, rows]) => {
      const section = make("section", `card ${width}`, make("h3", "", title),
        table(headings, rows));
      section.dataset.key = title;
      return section;
    }));
  drawChart(detail);
}
