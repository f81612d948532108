// A statement's result: its rows, with a bar for each probability.
import { call, failureOf } from './api.js';
import { action, bar, counted, html, message, rounded } from './dom.js';
import { drawHistogram } from './histogram.js';
import { copy, download, say } from './share.js';

/**
 * @typedef {import('./api.js').Result} Result
 * @typedef {import('./api.js').Row} Row
 * @typedef {import('./api.js').Column} Column
 * @typedef {import('./api.js').Place} Place
 * @typedef {(subject: import('./answer.js').Subject) => void} Open
 */

/**
 * Returns how far a sampled or estimated probability may be off, if it is one.
 * @param {Column} column @param {Row} row @param {number} p
 */
export function margin({ source }, { method }, p) {
  if (source?.worlds) {
    // At 0 and 1 the standard error says nothing, and the rule of three stands in.
    const error = p > 0 && p < 1 ? 1.96 * Math.sqrt((p * (1 - p)) / source.worlds) : 3 / source.worlds;
    const title = `The truth is this near 95 times out of 100, from ${counted(source.worlds, 'drawn world')}.`;
    return html('span', { class: 'margin quiet', title }, `± ${Number(error.toPrecision(2))}`);
  }
  if (!source?.epsilon || (method && method !== 'sampled')) return null;
  return html('span', { class: 'margin quiet', title: 'The relative error that was asked for.' }, `± ${Number((100 * source.epsilon).toPrecision(3))}%`);
}

/** @param {Column} column @param {Row} row @param {string | null} text */
function cell(column, row, text) {
  if (text === null) return html('td', { class: column.number ? 'number quiet' : 'quiet' }, 'NULL');
  if (!column.probability) return html('td', { class: column.number && 'number' }, text);
  const p = Number(text);
  return html('td', { title: text, class: 'chance' },
    html('span', { class: 'probability' }, bar(p), html('span', {}, rounded(p)), margin(column, row, p)));
}

/** Returns the columns that get a "Why?": the numbers over worlds, or else the first thing over worlds. @param {Result} result */
function openable({ columns, rows }) {
  const all = rows.at(0)?.key ? [...columns.keys()].filter((i) => columns[i].source) : [];
  const numbers = all.filter((i) => columns[i].number);
  return numbers.length > 0 ? numbers : all.slice(0, 1);
}

/** @param {Result} result @param {Row} row @param {Place} place @param {Open} open */
function line(result, row, { statement }, open) {
  const cells = (row.cells ?? []).map((text, i) => cell(result.columns[i], row, text));
  const tr = html('tr', {}, ...cells, row.method && html('td', {}, html('span', { class: `tag ${row.method}` }, row.method)));
  const [key, columns] = [row.key, openable(result)];
  if (!key) return tr;
  const buttons = columns.map((i) => html('button', { class: 'link', 'aria-label': `Why? ${result.columns[i].name} ${row.title ?? ''}` }, 'Why?'));
  if (columns.length === 1) tr.append(html('td', { class: 'why' }, buttons[0]));
  else columns.forEach((i, n) => (cells[i].firstElementChild ?? cells[i]).append(buttons[n]));
  tr.classList.add('answer');
  tr.addEventListener('click', ({ target }) => {
    const n = Math.max(0, columns.findIndex((i) => cells[i].contains(/** @type {Node} */ (target))));
    document.querySelector('tr[aria-current]')?.removeAttribute('aria-current');
    tr.setAttribute('aria-current', 'true');
    const column = columns[n];
    open({ choice: { statement, key, column }, row, column: result.columns[column], text: row.cells?.[column] ?? null, opener: buttons[n] });
  });
  return tr;
}

/** Lets the arrow keys move between rows, so that Tab need not stop at each. @param {HTMLElement} body */
function rove(body) {
  /** @param {Element} row @param {number} index */
  const setStops = (row, index) => row.querySelectorAll('button').forEach((button) => { button.tabIndex = index; });
  let current = body.firstElementChild;
  if (current) setStops(current, 0);
  body.addEventListener('focusin', ({ target }) => {
    if (current) setStops(current, -1);
    current = /** @type {Element} */ (target).closest('tr');
    if (current) setStops(current, 0);
  });
  body.addEventListener('keydown', (event) => {
    const next = { ArrowDown: current?.nextElementSibling, ArrowUp: current?.previousElementSibling }[event.key];
    if (!current || !next) return;
    event.preventDefault();
    next.querySelectorAll('button')[[...current.querySelectorAll('button')].findIndex((button) => button === event.target)]?.focus();
  });
}

/** @param {Result} result @param {Place} place */
function exportActions(result, place) {
  const kept = result.rows.length + result.more - result.dropped;
  const extent = counted(kept, 'row') + (result.dropped ? `, and not the other ${result.dropped.toLocaleString('en')}: psql's \\copy takes any number` : '');
  /** @param {string} label @param {string} format @param {(text: string) => Promise<string> | string} take Says what it did. */
  const taking = (label, format, take) => action(label, async () => {
    try {
      say(await take(await call('export', { ...place, format })));
    } catch (error) {
      say(failureOf(error).message);
    }
  }, { 'data-format': format });
  /** @param {string} name @param {string} type @param {string} text */
  const save = (name, type, text) => { download(name, type, text); return `Downloaded ${extent}.`; };
  return [
    taking('Copy', 'tsv', async (text) => (await copy(text) ? `Copied ${extent}.` : 'The browser does not allow copying.')),
    taking('CSV', 'csv', (text) => save('result.csv', 'text/csv', `\ufeff${text}`)), // The mark tells a spreadsheet the encoding.
    taking('JSON', 'json', (text) => save('result.json', 'application/json', text)),
  ];
}

/** @param {Result} result @param {Place} place @param {boolean} troubled The run did not end well. @param {Open} open */
export function drawResult(result, place, troubled, open) {
  const notices = result.notices.map((notice) => message(notice, 'notice'));
  const undone = result.fate === 'rolled back';
  const fate = (undone || troubled) && result.fate && html('span', { class: `tag fate ${undone ? 'undone' : 'read-once'}` }, result.fate);
  if (result.columns.length === 0) return html('section', {}, ...notices, html('p', { class: 'quiet foot' }, result.tag, fate));

  const sample = result.rows.at(0);
  const head = html('tr', {},
    ...result.columns.map((c) => html('th', { scope: 'col', title: c.type, class: c.probability ? 'chance' : c.number && 'number' }, c.name)),
    sample?.method && html('th', { scope: 'col' }, 'method'),
    openable(result).length === 1 && html('th', { scope: 'col', 'aria-label': 'Explanation' }));
  const [body, count] = [html('tbody'), html('span')];
  const all = result.rows.length + result.more;
  const more = action('More rows', async () => {
    try {
      const from = body.rows.length;
      const rows = await call('rows', { ...place, from });
      if (from === body.rows.length) append(rows);
    } catch (error) {
      say(failureOf(error).message);
    }
  });
  /** @param {Row[]} rows */
  function append(rows) {
    for (const row of rows) {
      const tr = body.appendChild(line(result, row, place, open));
      for (const button of tr.querySelectorAll('button')) button.tabIndex = -1;
    }
    const total = counted(all, sample?.key ? 'answer' : 'row');
    count.textContent = body.rows.length < all ? `The first ${body.rows.length.toLocaleString('en')} of ${total}` : total;
    more.hidden = body.rows.length >= all - result.dropped;
  }
  append(result.rows);
  rove(body);
  return html('section', {}, ...notices, ...result.histograms.map(drawHistogram),
    html('div', { class: 'grid', tabindex: 0, role: 'region', 'aria-label': 'Result' }, html('table', {}, html('thead', {}, head), body)),
    html('p', { class: 'quiet foot' }, count, fate, more, ...exportActions(result, place)),
    result.refusal && html('p', { class: 'quiet refusal' }, result.refusal));
}
