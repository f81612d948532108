// Takes things off the page: to the clipboard, or as a file.
import { byId, html, svg } from './dom.js';

/** @param {string} text */
export const say = (text) => { byId('status', HTMLElement).textContent = text; };

/** @param {string} text */
export async function copy(text) {
  try {
    await navigator.clipboard.writeText(text);
    return true;
  } catch { // There is no such clipboard on a page that came over plain HTTP from another machine.
    const [area, focused] = [html('textarea', { class: 'unseen' }, text), document.activeElement];
    document.body.append(area);
    area.select();
    const copied = document.execCommand('copy');
    area.remove();
    if (focused instanceof HTMLElement) focused.focus();
    return copied;
  }
}

/** @param {string} name @param {string} type @param {string} text */
export function download(name, type, text) {
  const href = URL.createObjectURL(new Blob([text], { type }));
  html('a', { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

const PAINT = ['fill', 'stroke', 'stroke-width', 'stroke-opacity', 'stroke-dasharray', 'font-family', 'font-size', 'font-weight', 'text-anchor'];

/** Returns a colour as #rrggbb, which every program reads. Other values stay. @param {string} value */
function plain(value) {
  if (!value.startsWith('color(srgb')) return value;
  const channels = (value.match(/[\d.]+/g) ?? []).slice(0, 3);
  return `#${channels.map((share) => Math.round(255 * Number(share)).toString(16).padStart(2, '0')).join('')}`;
}

/** Downloads a drawing that is on the page, with the looks that the style sheets give it. @param {string} name @param {SVGSVGElement} drawing */
export function downloadDrawing(name, drawing) {
  const clone = /** @type {SVGSVGElement} */ (drawing.cloneNode(true));
  const copies = clone.querySelectorAll('*');
  drawing.querySelectorAll('*').forEach((element, i) => {
    const style = getComputedStyle(element);
    for (const property of PAINT) copies[i].setAttribute(property, plain(style.getPropertyValue(property)));
  });
  const paper = getComputedStyle(document.documentElement).backgroundColor;
  clone.prepend(svg('rect', { x: drawing.viewBox.baseVal?.x ?? 0, width: '100%', height: '100%', fill: paper }));
  download(name, 'image/svg+xml', new XMLSerializer().serializeToString(clone));
}

/** Returns the address of the page with a text in its editor. A fragment is never sent to a server. @param {string} sql */
export const linkTo = (sql) => new URL(`#${new URLSearchParams({ sql })}`, location.href).href;

export const linkedText = () => new URLSearchParams(location.hash.slice(1)).get('sql');
