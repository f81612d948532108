// A statement's result: its rows, with a bar for each probability.
import { bar, counted, html, message, rounded } from './dom.js';
import { histogram } from './histogram.js';

/**
 * @typedef {import('./api.js').Result} Result
 * @typedef {(key: string, title: string) => void} Open
 */

/** @param {import('./api.js').Column} column @param {string | null} text */
function cell(column, text) {
  if (text === null) return html('td', { class: column.number ? 'number quiet' : 'quiet' }, 'NULL');
  if (!column.probability) return html('td', { class: column.number && 'number' }, text);
  return html('td', { title: text }, html('span', { class: 'probability' }, bar(Number(text)), html('span', {}, rounded(Number(text)))));
}

/** @param {Result} result @param {import('./api.js').Row} row @param {Open} open */
function line(result, row, open) {
  const cells = row.cells ?? [];
  const tr = html('tr', {}, ...cells.map((text, i) => cell(result.columns[i], text)),
    row.method && html('td', {}, html('span', { class: `tag ${row.method}` }, row.method)));
  const key = row.key;
  if (key === undefined) return tr;
  const first = result.columns.findIndex((column) => column.probability);
  const title = cells.slice(0, first < 0 ? 1 : first).map((text, i) => `${result.columns[i].name} = ${text ?? 'NULL'}`).join(', ');
  tr.append(html('td', { class: 'why' }, html('button', { class: 'link', 'aria-label': `Why? ${title}` }, 'Why?')));
  tr.classList.add('answer');
  tr.addEventListener('click', () => {
    document.querySelector('tr[aria-current]')?.removeAttribute('aria-current');
    tr.setAttribute('aria-current', 'true');
    open(key, title || 'The answer');
  });
  return tr;
}

/** @param {Result} result @param {Open} open */
export function drawResult(result, open) {
  const notices = result.notices.map((notice) => message(notice, 'notice'));
  if (result.columns.length === 0) return html('section', {}, ...notices, html('p', { class: 'quiet' }, result.tag));
  const sample = result.rows.at(0);
  const head = html('tr', {},
    ...result.columns.map((c) => html('th', { scope: 'col', title: c.type, class: c.number && !c.probability && 'number' }, c.name)),
    sample?.method && html('th', { scope: 'col' }, 'method'),
    sample?.key !== undefined && html('th', { scope: 'col', 'aria-label': 'Explanation' }));
  const total = counted(result.rows.length + result.more, sample?.key === undefined ? 'row' : 'answer');
  return html('section', {}, ...notices, histogram(result),
    html('div', { class: 'grid', tabindex: 0, role: 'region', 'aria-label': 'Result' },
      html('table', {}, html('thead', {}, head), html('tbody', {}, ...result.rows.map((row) => line(result, row, open))))),
    html('p', { class: 'quiet' }, result.more ? `The first ${result.rows.length.toLocaleString('en')} of ${total}` : total));
}
