// The lists of tables and of example queries.
import { call, connect } from './api.js';
import { byId, html, redraw } from './dom.js';

/** @typedef {import('./api.js').Table} Table */

/** @param {Table} table */
const isUncertain = (table) => table.columns.some((column) => column.probability);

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

/** @param {Table} table @param {number} i @param {(sql: string) => void} run */
const tableItem = (table, i, run) => html('li', {},
  html('button', { 'data-key': `table-${i}`, click: () => run(`SELECT * FROM ${table.name} LIMIT 100;`) },
    html('span', { class: 'name' }, table.name),
    isUncertain(table) && html('span', { class: 'tag uncertain' }, 'uncertain'),
    table.kind !== 'table' && html('span', { class: 'tag' }, table.kind),
    html('span', { class: 'columns quiet', title: table.columns.map((c) => `${c.name} ${c.type}`).join('\n') },
      table.columns.map((c) => c.name).join(', '))));

/**
 * Draws both lists, and returns the server's own examples.
 * @param {(sql: string) => void} run
 */
export async function drawSidebar(run) {
  const given = (await connect()).examples ?? [];
  const tables = await call('tables', {});
  const made = tables.filter(isUncertain).slice(0, 5).map(exampleFor);
  const examples = [given, made, [FIRST_TABLE]].find((list) => list.length > 0) ?? [];
  redraw(byId('tables', HTMLElement), ...tables.map((table, i) => tableItem(table, i, run)),
    tables.length === 0 && html('li', { class: 'quiet' }, 'None yet. Create one, or use probdb import.'));
  redraw(byId('examples', HTMLElement), ...examples.map((example, i) =>
    html('li', {}, html('button', { 'data-key': `example-${i}`, click: () => run(example.sql) }, example.title))));
  return given;
}
