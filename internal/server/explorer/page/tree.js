// An answer's formula as a tree that unfolds.
import { bar, counted, html, rounded } from './dom.js';

/** How many operands a gate shows at a time. */
export const PAGE = 12;

/** @type {Record<string, string>} */
const WORDS = { AND: 'all of', OR: 'any of', NOT: 'not' };

/** @param {import('./answer.js').Scene} scene @param {import('./api.js').View} view */
export function drawTree(scene, view) {
  const { wish, open } = scene;

  /** @param {import('./api.js').Part} part @param {string} path */
  function leaf(part, path) {
    const row = view.rows[part.row];
    return [
      html('button', { class: `row ${scene.colour(row.table)}`, 'data-key': path, title: row.name, click: () => scene.adjust(part.row) }, row.name),
      part.shared && html('span', { class: 'tag compiled' }, row.exclusive ? 'shared' : 'repeated'),
    ];
  }

  /** @param {number} id @param {string} path */
  function gate(id, path) {
    const part = view.parts[id];
    function click() {
      if (!open.delete(path)) open.add(path);
      wish.unfolded[id] ??= PAGE;
      scene.refresh();
    }
    return [
      html('button', { class: 'gate', 'data-key': path, 'aria-expanded': String(open.has(path)), click },
        WORDS[part.operator] ?? part.operator, part.count > 1 && html('span', { class: 'quiet' }, ` ${part.count.toLocaleString('en')}`)),
      part.stuck && html('span', { class: 'tag compiled' }, 'stopped here'),
      part.trouble && !part.stuck && !open.has(path) && html('span', { class: 'tag compiled' }, 'stopped inside'),
    ];
  }

  /** @param {number} id @param {string} path @returns {HTMLElement} */
  function item(id, path) {
    const part = view.parts[id];
    const hidden = part.count - part.operands.length;
    const more = () => { wish.unfolded[id] += 4 * PAGE; scene.refresh(); };
    return html('li', { class: part.stuck && 'stuck' },
      html('div', { class: 'line' }, ...(part.operator ? gate(id, path) : leaf(part, path)),
        html('span', { class: 'probability' }, bar(part.p ?? 0), html('span', {}, rounded(part.p)))),
      open.has(path) && html('ul', {}, ...part.operands.map((operand) => item(operand, `${path}-${operand}`)),
        hidden > 0 && html('li', {}, html('button', { class: 'link', 'data-key': `${path}-more`, click: more }, counted(hidden, 'more part')))));
  }

  return html('ul', {}, item(scene.outline.root, 'r'));
}
