// Builds the page's elements. Names and messages only ever become text nodes, never markup.
/* exported byId, make, table, figure, measured, band, counted, words, linkTo, chosenSeries */
"use strict";

/**
 * @param {string} id
 * @returns {HTMLInputElement} Typed as the richest element that the page has.
 */
function byId(id) {
  return /** @type {HTMLInputElement} */ (document.getElementById(id));
}

/**
 * @param {string} tag
 * @param {string} className
 * @param {...(Node | string)} children
 * @returns {HTMLElement}
 */
function make(tag, className, ...children) {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children);
  return element;
}

/**
 * @param {string[]} headings
 * @param {(Node | string)[][]} rows
 * @returns {HTMLElement}
 */
function table(headings, rows) {
  const head = make("tr", "", ...headings.map((text) => make("th", "", text)));
  const body = rows.map((row) => make("tr", "", ...row.map((cell) => make("td", "", cell))));
  return make("table", "", head, ...body);
}

/**
 * @param {number | null | undefined} value
 * @param {number} [digits] Significant ones.
 * @returns {string}
 */
function figure(value, digits = 4) {
  if (value === null || value === undefined) return "–";
  const size = Math.abs(value);
  if (size >= 1e15 || (size > 0 && size < 1e-4)) return value.toExponential(digits - 2);
  const notation = size >= 1e6 && digits <= 6 ? "compact" : "standard";
  return value.toLocaleString("en", { maximumSignificantDigits: digits, notation });
}

/**
 * With the digits that it takes to reach the second of `noise`, as the program prints it.
 * @param {number} value
 * @param {number} noise
 * @returns {string}
 */
function measured(value, noise) {
  const digits = noise > 0 ? Math.ceil(Math.log10(Math.abs(value) / noise)) + 2 : 6;
  const whole = Math.abs(value) < 1e6 ? Math.floor(Math.log10(Math.abs(value))) + 1 : 0;
  return figure(value, Math.min(Math.max(digits || 0, whole, 3), 15));
}

/**
 * @param {Prediction} prediction
 * @returns {string[]} Its value and its band.
 */
function band({ value, low, high }) {
  const reach = (high - low) / 2;
  return [measured(value, reach), `${measured(low, reach)} to ${measured(high, reach)}`];
}

/**
 * @param {number} count
 * @param {string} noun
 * @returns {string}
 */
function counted(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 || noun.endsWith("s") ? "" : "s"}`;
}

/**
 * @param {string} name Such as segmented_trend.
 * @returns {string}
 */
function words(name) {
  return name.replace(/_/g, " ");
}

/**
 * @param {string} series
 * @param {...(Node | string)} children
 * @returns {HTMLElement}
 */
function linkTo(series, ...children) {
  const link = make("a", "", ...children);
  link.setAttribute("href", `#${encodeURIComponent(series)}`);
  return link;
}

/** @returns {string} The series that the address names, or "". */
function chosenSeries() {
  try {
    return decodeURIComponent(location.hash.slice(1));
  } catch (malformed) {
    return "";
  }
}
