// Draws a series with its fitted segments, breaks, outliers and forecast. The x axis counts steps,
// so gaps show and every calendar is drawn alike.
/* global Dygraph, byId, figure, band */
/* exported drawChart */
"use strict";

/** @type {{name: string, graph: Graph} | null} */
let drawn = null;

/**
 * @param {string} name
 * @returns {string}
 */
function colour(name) {
  return getComputedStyle(document.body).getPropertyValue(`--${name}`).trim();
}

/**
 * @param {number[]} steps
 * @param {number} x
 * @returns {number} The first row at or after x, or the last.
 */
function rowAt(steps, x) {
  let [low, high] = [0, steps.length - 1];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (steps[middle] < x) low = middle + 1;
    else high = middle;
  }
  return low;
}

/**
 * @param {number} y
 * @returns {string} With all the digits that tell it from the next tick.
 */
function tickLabel(y) {
  return figure(y, Number(y.toPrecision(6)) === Number(y.toPrecision(12)) ? 6 : 12);
}

/**
 * Neighbouring segments go in different columns, so that no line joins them.
 * @param {Detail} detail
 * @returns {Row[]}
 */
function chartRows({ data, segments, logged, forecast }) {
  const values = data.increases.length ? data.increases : data.values;
  const rows = values.map((value, row) => [data.steps[row], value, null, null, null, null, null]);
  segments.forEach((segment, number) => {
    const first = segment.from_index - data.first_index;
    const origin = first < 0 ? first : data.steps[first];
    const last = Math.min(segment.to_index - data.first_index, rows.length - 1);
    for (let row = Math.max(first, 0); row <= last; ++row) {
      const steps = data.steps[row] - origin;
      rows[row][2 + (number % 2)] = logged
        ? segment.level * (1 + segment.slope / 100) ** steps
        : segment.level + segment.slope * steps;
    }
  });
  if (!rows.length || !forecast.length) return rows;
  const now = data.steps[rows.length - 1];
  rows[rows.length - 1].fill(values[rows.length - 1], 4);
  return [...rows, ...forecast.map(({ steps, value, low, high }) => (
    [now + steps, null, null, null, value, low, high]))];
}

/**
 * Shades the forecast's band.
 * @param {CanvasRenderingContext2D} canvas
 * @param {Graph} graph
 * @param {Row[]} rows
 */
function drawFan(canvas, graph, rows) {
  const ahead = rows.filter((row) => row[4] !== null);
  const edge = (/** @type {number} */ column) => ahead.map((row) => (
    [graph.toDomXCoord(Number(row[0])), graph.toDomYCoord(Number(row[column]))]));
  canvas.beginPath();
  for (const [x, y] of [...edge(5), ...edge(6).reverse()]) canvas.lineTo(x, y);
  canvas.globalAlpha = 0.2;
  canvas.fillStyle = colour("fit");
  canvas.fill();
}

/**
 * @param {CanvasRenderingContext2D} canvas
 * @param {Graph} graph
 * @param {Detail} detail
 * @param {Row[]} rows
 */
function drawMarks(canvas, graph, { data, breaks, outliers }, rows) {
  const { x, y, w, h } = graph.getArea();
  /** @type {(index: number) => number} */
  const across = (index) => graph.toDomXCoord(
    data.steps[Math.min(Math.max(index - data.first_index, 0), data.steps.length - 1)]);
  canvas.save();
  canvas.beginPath();
  canvas.rect(x, y, w, h);
  canvas.clip();
  drawFan(canvas, graph, rows);
  canvas.font = "11px system-ui, sans-serif";
  canvas.fillStyle = colour("break");
  let labelled = -Infinity;
  for (const mark of breaks.filter(({ index }) => index >= data.first_index)) {
    const { index, interval } = mark;
    const [from, at, to] = [interval.from_index, index, interval.to_index].map(across);
    canvas.globalAlpha = mark.faint ? 0.06 : 0.14;
    canvas.fillRect(from, y, to - from, h);
    canvas.globalAlpha = mark.faint ? 0.5 : 1;
    canvas.fillRect(at - 0.75, y, 1.5, h);
    const width = canvas.measureText(mark.time).width;
    const left = at + 4 + width > x + w ? at - 4 - width : at + 4;
    if (left < labelled + 4) continue;
    canvas.fillText(mark.time, left, y + 11);
    labelled = left + width;
  }
  canvas.globalAlpha = 1;
  canvas.strokeStyle = colour("outlier");
  canvas.lineWidth = 2;
  for (const index of outliers) {
    const value = (rows[index - data.first_index] || [])[1];
    if (typeof value !== "number") continue;
    canvas.beginPath();
    canvas.arc(across(index), graph.toDomYCoord(value), 5, 0, 2 * Math.PI);
    canvas.stroke();
  }
  canvas.restore();
}

/**
 * @param {number[]} steps
 * @param {string[]} times
 * @returns {(from: number, to: number, pixels: number) => {v: number, label: string}[]}
 */
function timeTicker(steps, times) {
  return (from, to, pixels) => {
    const [first, last] = [rowAt(steps, from), rowAt(steps, to)];
    const label = (/** @type {number} */ row) => {
      const [date, time] = times[row].split("T");
      if (!time) return date;
      return times[first].slice(0, 10) === times[last].slice(0, 10)
        ? time.slice(0, 8) : `${date.slice(5)} ${time.slice(0, 5)}`;
    };
    const count = Math.max(2, Math.floor(pixels / (7 * label(last).length + 45)));
    const rows = Array.from({ length: count },
      (unused, tick) => rowAt(steps, from + ((tick + 0.5) * (to - from)) / count));
    return [...new Set(rows)].map((row) => ({ v: steps[row], label: label(row) }));
  };
}

/**
 * Keeps the zoom if the series is the one that is drawn already.
 * @param {Detail} detail
 */
function drawChart(detail) {
  const rows = chartRows(detail);
  if (drawn && (drawn.name !== detail.name || !rows.length)) {
    drawn.graph.destroy();
    drawn = null;
  }
  if (!rows.length) return;
  const hint = () => (byId("reading").textContent = "Drag to zoom; double-click to see all");
  const times = [...detail.data.times, ...detail.forecast.map(({ time }) => time)];
  const options = {
    labels: ["step", "data", "fit", "next fit", "forecast", "low", "high"],
    colors: [colour("data"), ...Array(5).fill(colour("fit"))],
    // The band's edges are drawn by drawFan, and are here to stretch the axis.
    series: {
      forecast: { strokePattern: [4, 3] }, low: { strokeWidth: 0 }, high: { strokeWidth: 0 },
    },
    strokeWidth: 1.5,
    gridLineColor: colour("rule"),
    axisLineColor: colour("rule"),
    legend: "never",
    xRangePad: 4,
    yRangePad: 16,
    axes: {
      x: {
        ticker: timeTicker(rows.map((row) => Number(row[0])), times),
        axisLabelWidth: 90,
        drawGrid: false,
      },
      y: {
        axisLabelWidth: 64,
        axisLabelFormatter: (/** @type {number} */ y) => tickLabel(y),
      },
    },
    /** @type {(canvas: CanvasRenderingContext2D, area: object, graph: Graph) => void} */
    underlayCallback: (canvas, area, graph) => drawMarks(canvas, graph, detail, rows),
    /** @type {(event: Event, x: number, points: object, row: number) => void} */
    highlightCallback: (event, x, points, row) => {
      const ahead = detail.forecast[row - detail.data.times.length];
      byId("reading").textContent = `${times[row]}: ${ahead
        ? `about ${band(ahead).join(" (")})`
        : rows[row][1]}`;
    },
    unhighlightCallback: hint,
  };
  if (drawn) {
    drawn.graph.updateOptions({ ...options, file: rows });
  } else {
    hint();
    drawn = { name: detail.name, graph: new Dygraph(byId("chart"), rows, options) };
  }
}
