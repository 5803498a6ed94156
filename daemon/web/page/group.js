// Shows a group as a heat map of its members' scores over time.
/* global byId, make, counted, figure, words, linkTo */
/* exported showGroup */
"use strict";

/**
 * @param {number[]} scores
 * @param {number[]} marks The rounds at which breaks began, from the first that is shown.
 * @returns {HTMLCanvasElement} One pixel high, for the style sheet to stretch.
 */
function heatStrip(scores, marks) {
  const [FULL, PIXELS] = [4, 6];
  const canvas = document.createElement("canvas");
  [canvas.width, canvas.height] = [scores.length * PIXELS, 1];
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  const style = getComputedStyle(document.documentElement);
  scores.forEach((score, round) => {
    pen.fillStyle = style.getPropertyValue(score > 0 ? "--break" : "--data");
    pen.globalAlpha = Math.min(Math.abs(score) / FULL, 1) ** 1.5;
    pen.fillRect(round * PIXELS, 0, PIXELS, 1);
  });
  [pen.fillStyle, pen.globalAlpha] = [style.getPropertyValue("--ink"), 1];
  for (const round of marks) pen.fillRect(round * PIXELS, 0, 1, 1);
  return canvas;
}

/**
 * @param {GroupView} view
 * @param {WatchEvent[]} breaks The group's own, newest first.
 */
function showGroup({ status, first_index: first, times, members }, breaks) {
  const marks = breaks.map((event) => Number(event.break_index) - first);
  // Prometheus names differ only in their labels, for which a whole name would leave no room.
  const metrics = new Set(members.map(({ series }) => series.slice(0, series.indexOf("{") + 1)));
  const shared = metrics.size === 1 ? Math.max([...metrics][0].length - 1, 0) : 0;
  const rows = members.flatMap(({ series, scores }) => {
    const strip = heatStrip(scores, marks);
    strip.addEventListener("mousemove", ({ offsetX }) => {
      const round = Math.floor(offsetX / strip.clientWidth * scores.length);
      strip.title = `${series} at ${times[round]}: ${figure(scores[round], 2)} σ`;
    });
    const link = linkTo(series, series.slice(shared));
    link.title = series;
    return [link, strip];
  });
  const ends = [times[0], times[times.length - 1]].map((time) => make("span", "", time || ""));
  const facts = [words(status.state), counted(status.members, "member"),
    counted(status.rounds, "round"),
    `evidence ${figure(status.statistic, 2)} of ${figure(status.threshold, 2)}`];
  byId("group").replaceChildren(
    make("h2", "", status.name),
    make("p", "", breaks.length ? breaks[0].message : "No break that its members share of late."),
    make("div", "card",
      make("p", "", facts.join(" · ")),
      make("div", "heat", ...rows, make("span", ""), make("div", "bar", ...ends)),
      make("p", "", "Orange is above a member's forecast, and blue below. A line marks a break.")));
  byId("placeholder").textContent = "";
  byId("detail").hidden = true;
  byId("group").hidden = false;
}
