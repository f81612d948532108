// The lists of tables and of example queries.
import { byId, html, redraw } from './dom.js';

/** @typedef {import('./api.js').Table} Table */

/** @param {Table} table @returns {import('./api.js').Example} */
function exampleFor(table) {
  const key = table.columns.find((column) => !column.probability)?.name;
  return {
    title: `Most likely in ${table.name}`,
    sql: key ? `SELECT ${key}, prob()\nFROM ${table.name}\nGROUP BY 1 ORDER BY 2 DESC LIMIT 20;` : `SELECT prob() FROM ${table.name};`,
  };
}

const FIRST_TABLE = {
  title: 'A first uncertain table',
  sql: `CREATE TABLE sighting (animal text, p probability);
INSERT INTO sighting VALUES ('fox', 0.6), ('fox', 0.5), ('owl', 0.3);
SELECT animal, prob() FROM sighting GROUP BY animal;`,
};

/** Ignores the second click of a double click. @param {() => void} act @returns {(event: Event) => void} */
const once = (act) => (event) => { if (/** @type {UIEvent} */ (event).detail <= 1) act(); };

/** @param {Table} table @param {number} i @param {(sql: string) => void} run */
const tableItem = (table, i, run) => html('li', {},
  html('button', { 'data-key': `table-${i}`, click: once(() => run(`SELECT * FROM ${table.name} LIMIT 100;`)) },
    html('span', { class: 'name' }, table.name),
    table.uncertain && html('span', { class: 'tag uncertain' }, 'uncertain'),
    table.kind !== 'table' && html('span', { class: 'tag' }, table.kind),
    html('span', { class: 'columns quiet', title: table.columns.map((c) => `${c.name} ${c.type}`).join('\n') },
      table.columns.map((c) => c.name).join(', '))));

let drawn = '';

export function clearSidebar() {
  drawn = '';
  for (const id of ['tables', 'examples']) byId(id, HTMLElement).replaceChildren();
}

/** @param {Table[]} tables @param {import('./api.js').Example[]} given The server's own. @param {(sql: string) => void} run */
export function drawSidebar(tables, given, run) {
  if (drawn === JSON.stringify(tables)) return; // A new list would swallow a click that has begun.
  drawn = JSON.stringify(tables);
  const made = tables.filter((table) => table.uncertain).slice(0, 5).map(exampleFor);
  const examples = [given, made, [FIRST_TABLE]].find((list) => list.length > 0) ?? [];
  redraw(byId('tables', HTMLElement), ...tables.map((table, i) => tableItem(table, i, run)),
    tables.length === 0 && html('li', { class: 'quiet' }, 'None yet. Create one, or drop a file on the page.'));
  redraw(byId('examples', HTMLElement), ...examples.map((example, i) =>
    html('li', {}, html('button', { 'data-key': `example-${i}`, click: once(() => run(example.sql)) }, example.title))));
}
