// An answer's formula as a tree that unfolds.
import { bar, counted, figure, html, rounded, svg } from './dom.js';
import { downloadDrawing } from './share.js';

/** How many operands a gate shows at a time. */
export const PAGE = 12;

/** @type {Record<string, string>} */
const WORDS = { AND: 'all of', OR: 'any of', NOT: 'not', SUM: 'sum of', GIVEN: 'first given second, of' };

/** @param {import('./answer.js').Scene} scene @param {import('./api.js').View} view */
export function drawTree(scene, view) {
  const { wish, open } = scene;

  /** @param {import('./api.js').Part} part @param {string} path */
  function leaf(part, path) {
    const row = view.rows[part.row];
    return [
      html('button', { class: `row ${scene.colour(row.table)}`, 'data-key': path, title: row.name, click: () => scene.adjust(part.row) }, row.name),
      part.shared && html('span', { class: 'tag compiled' }, row.block ? 'exclusive' : 'repeated'),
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
    const more = () => { wish.unfolded[id] += Math.max(4 * PAGE, wish.unfolded[id] >> 1); scene.refresh(); };
    const isSum = part.operator === 'SUM' || (scene.outline.sum && id === scene.outline.root);
    return html('li', { class: part.stuck && 'stuck' },
      html('div', { class: 'line' }, ...(part.operator ? gate(id, path) : leaf(part, path)),
        part.weight !== null && part.weight !== 1 && html('span', { class: 'tag' }, `× ${figure(part.weight)}`),
        // A sum that ignores the evidence is not computed.
        isSum ? part.p !== null && html('span', { class: 'probability' }, html('span', {}, figure(part.p)))
          : html('span', { class: 'probability' }, bar(part.p ?? 0), html('span', {}, rounded(part.p)))),
      open.has(path) && html('ul', {}, ...part.operands.map((operand) => item(operand, `${path}-${operand}`)),
        hidden > 0 && html('li', {}, html('button', { class: 'link', 'data-key': `${path}-more`, click: more }, counted(hidden, 'more part')))));
  }

  return html('ul', {}, item(scene.outline.root, 'r'));
}

/** Downloads the lines that are unfolded, as a drawing. @param {HTMLElement} tree */
export function downloadTree(tree) {
  const [LINE, INDENT, CHAR] = [22, 20, 7];
  /** @type {SVGElement[]} */
  const shapes = [];
  let [lines, width] = [0, 0];
  /** @param {Element} item @param {number} depth @param {number} parentY */
  function draw(item, depth, parentY) {
    const [x, y] = [8 + depth * INDENT, LINE * ++lines];
    const text = [...item.querySelectorAll(':scope > .line > *, :scope > button')].map((e) => e.textContent).join(' · ');
    width = Math.max(width, x + CHAR * text.length + 8);
    if (depth > 0) shapes.push(svg('path', { d: `M${x - INDENT + 4} ${parentY + 4}V${y - 4}H${x - 4}` }));
    shapes.push(svg('g', { class: 'node' }, svg('text', { x, y }, text)));
    for (const operand of item.querySelectorAll(':scope > ul > li')) draw(operand, depth + 1, y);
  }
  for (const root of tree.querySelectorAll(':scope > ul > li')) draw(root, 0, 0);
  const drawing = svg('svg', { width, height: LINE * lines + 12 }, ...shapes);
  const stage = document.body.appendChild(html('div', { class: 'graph unseen' }, drawing)); // It takes its looks from there.
  downloadDrawing('tree.svg', drawing);
  stage.remove();
}
