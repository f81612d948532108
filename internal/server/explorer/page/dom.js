// Makes elements. Strings become text nodes, so data is never read as markup.

/** @typedef {Node | string | false | null | undefined} Child */
/** @typedef {Record<string, string | number | boolean | undefined | ((event: Event) => void)>} Attributes */

/**
 * @template {Element} E
 * @param {E} element @param {Attributes} attributes @param {Child[]} children
 */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === 'function') element.addEventListener(name, value);
    else if (value !== false && value !== undefined) element.setAttribute(name, value === true ? '' : String(value));
  }
  for (const child of children) if (child) element.append(child);
  return element;
}

/**
 * An attribute that is a function listens to the event of that name.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag @param {Attributes} attributes @param {Child[]} children
 */
export const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

/**
 * @template {keyof SVGElementTagNameMap} Tag
 * @param {Tag} tag @param {Attributes} attributes @param {Child[]} children
 */
export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);

/**
 * @template {HTMLElement} E
 * @param {string} id @param {new () => E} kind
 */
export function byId(id, kind) {
  const element = document.getElementById(id);
  if (!(element instanceof kind)) throw new Error(`the page lacks #${id}`);
  return element;
}

/**
 * Replaces an element's contents, and keeps the focus on the control with the same data-key.
 * @param {HTMLElement} parent @param {Child[]} children
 */
export function redraw(parent, ...children) {
  const key = parent.contains(document.activeElement) && document.activeElement?.getAttribute('data-key');
  const { scrollTop, scrollLeft } = parent;
  parent.replaceChildren();
  fill(parent, {}, children).scrollTo(scrollLeft, scrollTop);
  const same = key && parent.querySelector(`[data-key="${key}"]`);
  if (same instanceof HTMLElement || same instanceof SVGElement) same.focus({ preventScroll: true });
}

/**
 * A few digits, which never pass for 0 or 1.
 * @param {number | null} p
 */
export function rounded(p) {
  if (p === null) return '?';
  if (p !== 0 && Math.abs(p) < 1e-3) return p.toExponential(2);
  if (p > 0.9999 && p < 1) return '> 0.9999';
  return String(Number(p.toPrecision(4)));
}

/** @param {number} n @param {string} noun */
export const counted = (n, noun) => `${n.toLocaleString('en')} ${noun}${n === 1 ? '' : 's'}`;

/** @param {number} share From 0 to 1. */
export function bar(share) {
  const filled = html('span');
  filled.style.width = `${100 * Math.min(1, Math.max(0, share))}%`;
  return html('span', { class: 'bar', 'aria-hidden': 'true' }, filled);
}

/** @param {import('./api.js').Failure} failure @param {string} kind */
export const message = (failure, kind = 'error') =>
  html('div', { class: `message ${kind}`, role: kind === 'error' && 'alert' },
    html('p', {}, html('strong', {}, failure.message), kind === 'error' && failure.code && html('span', { class: 'quiet' }, ` (${failure.code})`)),
    failure.detail && html('p', {}, failure.detail),
    failure.hint && html('p', {}, failure.hint));

/** A few digits of a number that is no probability. @param {number | null} x */
export const figure = (x) => (x === null ? '?' : String(Number(x.toPrecision(Math.abs(x) < 1000 ? 4 : 7))));

/** @param {string} label @param {() => unknown} click @param {Attributes} attributes */
export const action = (label, click, attributes = {}) => html('button', { class: 'link', click, ...attributes }, label);
