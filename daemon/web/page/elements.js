// Builds the page's elements. Names and messages only ever become text nodes, never markup.
/* exported byId, make, patch, table, figure, measured, band, counted, words, colour */
/* exported linkTo, chosen, showOnly */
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
 * Makes an element's children like `wanted`, changing as little as it can, so that a selection and
 * the keyboard's focus stay. Children are matched by their data-key, or else by their place. A list
 * keeps its rows where they are while the pointer is over it.
 * @param {Element} parent
 * @param {Node[]} wanted
 */
function patch(parent, wanted) {
  /** @type {(node: Node, place: number) => string} */
  const keyOf = (node, place) => `${node.nodeName} ${
    (node instanceof HTMLElement && node.dataset.key) || place}`;
  const old = new Map([...parent.childNodes].map((node, place) => [keyOf(node, place), node]));
  const nodes = wanted.map((node, place) => {
    const kept = old.get(keyOf(node, place));
    old.delete(keyOf(node, place));
    if (kept) update(kept, node);
    return kept || node;
  });
  const pointed = parent.matches(".steady:hover, #series:hover, #events:hover") &&
    parent.childNodes.length > 0 && matchMedia("(hover: hover)").matches &&
    Date.now() - lastInput > 1500;
  if (pointed) {
    parent.append(...nodes.filter((node) => !node.parentNode || node.parentNode !== parent));
    return;
  }
  const focused = document.activeElement;
  for (const node of old.values()) node.remove();
  nodes.forEach((node, place) => {
    if (parent.childNodes[place] !== node) parent.insertBefore(node, parent.childNodes[place]);
  });
  if (focused instanceof HTMLElement && focused !== document.activeElement) {
    focused.focus({ preventScroll: true });
  }
}

/**
 * @param {Node} node
 * @param {Node} like
 */
function update(node, like) {
  if (!(node instanceof Element && like instanceof Element)) {
    if (node.nodeValue !== like.nodeValue) node.nodeValue = like.nodeValue;
    return;
  }
  for (const name of node.getAttributeNames()) {
    if (!like.hasAttribute(name) && name !== "title") node.removeAttribute(name);
  }
  for (const { name, value } of [...like.attributes]) {
    if (node.getAttribute(name) !== value) node.setAttribute(name, value);
  }
  if (node instanceof HTMLCanvasElement && like instanceof HTMLCanvasElement) {
    const pen = /** @type {CanvasRenderingContext2D} */ (node.getContext("2d"));
    pen.clearRect(0, 0, node.width, node.height);
    pen.drawImage(like, 0, 0);
  }
  patch(node, [...like.childNodes]);
}

// What the user has just asked for is shown at once, wherever the pointer is.
let lastInput = 0;
for (const kind of ["input", "click", "hashchange"]) {
  window.addEventListener(kind, () => (lastInput = Date.now()), true);
}

/**
 * @param {string} name
 * @returns {string} As the style sheet has it at present.
 */
function colour(name) {
  return getComputedStyle(document.body).getPropertyValue(`--${name}`).trim();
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
 * @param {{series: string, group?: boolean, members?: object[]}} subject Such as an event.
 * @param {...(Node | string)} children
 * @returns {HTMLElement}
 */
function linkTo({ series, group, members }, ...children) {
  const link = make("a", "", ...children);
  link.setAttribute("href", `#${group || members ? "group/" : ""}${encodeURIComponent(series)}`);
  return link;
}

/** @returns {{name: string, group: boolean}} What the address names. The name may be "". */
function chosen() {
  const group = location.hash.startsWith("#group/");
  try {
    return { name: decodeURIComponent(location.hash.slice(group ? 7 : 1)), group };
  } catch (malformed) {
    return { name: "", group };
  }
}

let shownAddress = location.hash;

/**
 * Gives the main pane to one view, and brings that into sight if the user has just chosen it.
 * @param {string} id
 * @param {string} title
 */
function showOnly(id, title) {
  for (const view of ["placeholder", "overview", "detail", "group"]) {
    byId(view).hidden = view !== id;
  }
  document.title = title ? `${title} · breakwatch` : "breakwatch";
  byId("back").hidden = !chosen().name || byId("feed").hidden;
  if (shownAddress === location.hash) return;
  shownAddress = location.hash;
  byId("main").scrollTop = 0;
  byId("main").scrollIntoView();
}
