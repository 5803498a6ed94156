// Draws a series with its band, incidents, segments, breaks, outliers and forecast. The x axis
// counts steps, so gaps show and every calendar is drawn alike.
/* global Dygraph, byId, make, patch, figure, band, colour */
/* exported drawChart */
"use strict";

/** @type {{detail: Detail, graph: Graph} | null} */
let drawn = null;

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
 * @param {Prediction[]} forecast
 * @returns {boolean} If not, a line through it would hide whatever the season does in between.
 */
function everyStep(forecast) {
  return forecast.every(({ steps }, place) => steps === place + 1);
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
  if (everyStep(forecast)) rows[rows.length - 1].fill(values[rows.length - 1], 4);
  return [...rows, ...forecast.map(({ steps, value, low, high }) => (
    [now + steps, null, null, null, value, low, high]))];
}

/**
 * @param {CanvasRenderingContext2D} canvas
 * @param {Graph} graph
 * @param {Row[]} points Each is a step, and the lower and upper edge there.
 */
function shadeBand(canvas, graph, points) {
  const known = points.filter((point) => point[1] !== null);
  const edge = (/** @type {number} */ column) => known.map((point) => (
    [graph.toDomXCoord(Number(point[0])), graph.toDomYCoord(Number(point[column]))]));
  canvas.beginPath();
  for (const [x, y] of [...edge(1), ...edge(2).reverse()]) canvas.lineTo(x, y);
  canvas.fill();
}

/**
 * @param {CanvasRenderingContext2D} canvas
 * @param {Graph} graph
 * @param {Detail} detail
 * @param {Row[]} rows
 */
function drawBands(canvas, graph, { data, forecast }, rows) {
  [canvas.globalAlpha, canvas.fillStyle] = [0.2, colour("good")];
  shadeBand(canvas, graph, data.lower.map((low, row) => [data.steps[row], low, data.upper[row]]));
  canvas.fillStyle = colour("fit");
  const ahead = rows.filter((row) => row[4] !== null).map((row) => [row[0], row[5], row[6]]);
  if (everyStep(forecast)) {
    shadeBand(canvas, graph, ahead);
    return;
  }
  for (const [step, low, high] of ahead) {
    const [top, bottom] = [high, low].map((y) => graph.toDomYCoord(Number(y)));
    canvas.fillRect(graph.toDomXCoord(Number(step)) - 3, top, 6, bottom - top);
  }
}

/**
 * @param {CanvasRenderingContext2D} canvas
 * @param {Graph} graph
 * @param {Detail} detail
 * @param {Row[]} rows
 */
function drawMarks(canvas, graph, detail, rows) {
  const { data, breaks, outliers, incidents } = detail;
  const { x, y, w, h } = graph.getArea();
  /** @type {(index: number) => number} */
  const across = (index) => graph.toDomXCoord(
    data.steps[Math.min(Math.max(index - data.first_index, 0), data.steps.length - 1)]);
  canvas.save();
  canvas.beginPath();
  canvas.rect(x, y, w, h);
  canvas.clip();
  [canvas.globalAlpha, canvas.fillStyle] = [0.22, colour("incident")];
  for (const { from, to } of incidents.filter((span) => span.to >= data.first_index)) {
    canvas.fillRect(across(from) - 1, y, across(to) - across(from) + 3, h);
  }
  drawBands(canvas, graph, detail, rows);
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
      const days = (Date.parse(times[last]) - Date.parse(times[first])) / 864e5;
      if (days > 30) return date;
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
 * Steps count from the first kept value, which moves on as new ones come.
 * @param {Detail} detail
 * @returns {number[] | null} The part of the new data that is on show of the old.
 */
function keptZoom({ data }) {
  if (!drawn || !drawn.graph.isZoomed("x")) return null;
  const old = drawn.detail.data;
  const moved = old.steps[data.first_index - old.first_index];
  return moved === undefined ? null : drawn.graph.xAxisRange().map((x) => x - moved);
}

/** @param {Detail} detail */
function showKey({ data, incidents, segments, breaks, outliers, forecast }) {
  /** @type {[string, string, number][]} */
  const entries = [
    ["data", "data", 1], ["expected", "expected range", data.lower.length],
    ["span", "incident", incidents.length], ["fit", "fitted segment", segments.length],
    ["break", "break, with its 90% interval", breaks.length],
    ["outlier", "outlier", outliers.length], ["forecast", "forecast, with its 90% band",
      forecast.length]];
  patch(byId("key"), entries.filter(([, , count]) => count).map(
    ([kind, text]) => make("li", kind, text)));
}

/**
 * Keeps the zoom if the series is the one that is drawn already.
 * @param {Detail} detail
 */
function drawChart(detail) {
  const rows = chartRows(detail);
  if (drawn && (drawn.detail.name !== detail.name || !rows.length)) {
    drawn.graph.destroy();
    drawn = null;
  }
  showKey(detail);
  if (!rows.length) return;
  const hint = () => (byId("reading").textContent = "Drag to zoom; double-click to see all");
  const times = [...detail.data.times, ...detail.forecast.map(({ time }) => time)];
  const options = {
    labels: ["step", "data", "fit", "next fit", "forecast", "low", "high"],
    colors: [colour("data"), ...Array(5).fill(colour("fit"))],
    // The band's edges are drawn by drawBands, and are here to stretch the axis.
    series: {
      forecast: everyStep(detail.forecast) ? { strokePattern: [4, 3] }
        : { strokeWidth: 0, drawPoints: true, pointSize: 2.5 },
      low: { strokeWidth: 0 },
      high: { strokeWidth: 0 },
    },
    dateWindow: keptZoom(detail),
    // A finger scrolls the page.
    interactionModel: Object.fromEntries(Object.entries(Dygraph.defaultInteractionModel)
      .filter(([name]) => !name.startsWith("touch"))),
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
      const expected = detail.data.expected[row];
      const ahead = detail.forecast[row - detail.data.times.length];
      byId("reading").textContent = `${times[row]}: ${ahead
        ? `about ${band(ahead).join(" (")})`
        : rows[row][1]}${typeof expected === "number" ? `, expected ${figure(expected)}` : ""}`;
    },
    unhighlightCallback: hint,
  };
  if (drawn) {
    drawn.detail = detail;
    drawn.graph.updateOptions({ ...options, file: rows });
    drawn.graph.resize();
  } else {
    hint();
    drawn = { detail, graph: new Dygraph(byId("chart"), rows, options) };
  }
}

// A canvas keeps its colours and its width until it is drawn again.
for (const medium of ["(prefers-color-scheme: dark)", "print"]) {
  matchMedia(medium).addEventListener("change", () => drawn && drawChart(drawn.detail));
}
// Nothing is told the paper's width, so the chart takes one that fits any.
for (const moment of ["beforeprint", "afterprint"]) {
  window.addEventListener(moment, () => {
    byId("chart").classList.toggle("printed", moment === "beforeprint");
    if (drawn) drawChart(drawn.detail);
  });
}
