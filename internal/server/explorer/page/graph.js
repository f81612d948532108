// An answer's co-table graph, with a column for each table.
import { html, rounded, svg } from './dom.js';

const [TOP, LABEL, GAP, CHAR] = [24, 36, 110, 7];
/** Past this many rows in a table, rows are drawn as bare dots. */
const MAX_LABELLED = 40;

/** @param {string} text */
const shorten = (text) => ([...text].length > LABEL ? `${[...text].slice(0, LABEL - 1).join('')}…` : text);

/**
 * Orders the tables so that adjacent ones tend to be neighbours, and each table's rows so that few edges cross.
 * @param {import('./api.js').Outline} outline @param {import('./api.js').View} view
 */
function columnsOf({ rows, tables, coTable }, view) {
  const all = Array.from({ length: rows }, (_, row) => row);
  /** @type {number[][]} */
  const neighbours = all.map(() => []);
  for (const [a, b] of coTable) {
    neighbours[a].push(b);
    neighbours[b].push(a);
  }
  const rest = tables.map((name) => {
    const members = all.filter((row) => view.rows[row].table === name);
    return { name, members, adjacent: new Set(members.flatMap((row) => neighbours[row].map((other) => view.rows[other].table))) };
  }).sort((a, b) => a.adjacent.size - b.adjacent.size);
  const columns = rest.splice(0, 1);
  while (rest.length > 0) {
    columns.push(...rest.splice(Math.max(0, rest.findIndex(({ name }) => columns[columns.length - 1].adjacent.has(name))), 1));
  }
  /** From 0 at the top to 1. */
  const height = all.map(() => 0);
  /** @param {number[]} members */
  const place = (members) => members.forEach((row, i) => { height[row] = (i + 0.5) / members.length; });
  /** @param {number} row */
  const pull = (row) => neighbours[row].reduce((sum, other) => sum + height[other], 0) / neighbours[row].length || height[row];
  // A depth-first walk starts each component off in one stretch.
  /** @type {Map<number, number>} */
  const reached = new Map();
  for (const todo = all.toReversed(); todo.length > 0;) {
    const row = todo.pop() ?? 0;
    if (!reached.has(row)) todo.push(...neighbours[row].toReversed());
    reached.set(row, reached.get(row) ?? reached.size);
  }
  for (const { members } of columns) place(members.sort((a, b) => Number(reached.get(a)) - Number(reached.get(b))));
  for (let sweep = 0; sweep < 6; sweep++) {
    for (const { members } of columns) place(members.sort((a, b) => pull(a) - pull(b)));
  }
  return { columns, height };
}

/** @param {import('./answer.js').Scene} scene @param {import('./api.js').View} view */
export function drawGraph(scene, view) {
  if (scene.outline.noCoTable || scene.outline.rows === 0) return [];
  const { columns, height } = columnsOf(scene.outline, view);
  const longest = Math.max(...columns.map(({ members }) => members.length));
  const labelled = longest <= MAX_LABELLED;
  const depth = longest * (labelled ? 28 : Math.max(3, 500 / longest));
  /** @type {{left: number, right: number, y: number}[]} */
  const boxes = [];
  /** @type {SVGElement[]} */
  const nodes = [];
  let left = 2;
  for (const { name, members } of columns) {
    /** @param {number} row */
    const label = (row) => shorten(view.rows[row].name.slice(view.rows[row].name.indexOf('(') + 1).replace(/\)(#\d+)?$/, '$1'));
    const width = labelled ? 18 + CHAR * Math.max(...members.map((row) => label(row).length)) : 10;
    nodes.push(svg('text', { class: `heading ${scene.colour(name)}`, x: left, y: 16 }, name));
    for (const index of members) {
      const [row, y] = [view.rows[index], TOP + height[index] * depth];
      const thick = labelled ? 22 : Math.min(10, depth / members.length);
      boxes[index] = { left, right: left + width, y };
      nodes.push(svg('g', { class: `node ${scene.colour(name)} ${row.tangled ? 'tangled' : ''}`, click: () => scene.adjust(index) },
        svg('title', {}, `${row.name}: ${rounded(row.p)}`),
        svg('rect', { x: left, y: y - thick / 2, width, height: thick, rx: 5 }),
        labelled && svg('text', { x: left + 9, y: y + 4 }, label(index))));
    }
    left += Math.max(width, CHAR * name.length) + (labelled ? GAP : 2 * GAP);
  }
  const edges = scene.outline.coTable.map(([a, b]) => {
    const [from, to] = boxes[a].left < boxes[b].left ? [boxes[a], boxes[b]] : [boxes[b], boxes[a]];
    const middle = (from.right + to.left) / 2;
    // One that passes a column bows, so that it does not seem to end there.
    const bow = boxes.some((box) => box.left > from.left && box.left < to.left) ? 36 : 0;
    return svg('path', {
      class: view.rows[a].tangled && view.rows[b].tangled && 'tangled',
      d: `M${from.right} ${from.y}C${middle} ${from.y + bow} ${middle} ${to.y + bow} ${to.left} ${to.y}`,
    });
  });
  const size = { width: left - (labelled ? GAP : 2 * GAP) + 4, height: TOP + depth + 16 };
  return [
    scene.outline.stuck > 0 && html('p', {}, 'Dashed rows are the component where decomposition stopped.'),
    svg('svg', { ...size, role: 'img', 'aria-label': `${scene.outline.rows} rows and ${edges.length} edges` }, ...edges, ...nodes),
  ];
}
