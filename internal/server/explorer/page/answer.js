// One answer, looked into. The server holds its lineage, and sends only what is on show.
import { call, failureOf } from './api.js';
import { byId, counted, html, message, redraw, rounded } from './dom.js';
import { drawGraph } from './graph.js';
import { Ranking } from './ranking.js';
import { drawTree, PAGE } from './tree.js';

/**
 * What the three views share.
 * @typedef {object} Scene
 * @property {import('./api.js').Outline} outline
 * @property {import('./api.js').Wish} wish What to ask for. Change it, and call refresh.
 * @property {Set<string>} open The paths of the tree's unfolded gates.
 * @property {(table: string) => string} colour A class.
 * @property {() => void} refresh
 * @property {(row: number) => void} adjust Goes to a row's slider.
 */

const COLOURS = 7;
/** How many lines of the tree are unfolded at first. */
const FIRST_LINES = 24;

const panel = byId('answer', HTMLElement);
let life = new AbortController();

export function closeAnswer() {
  life.abort();
  panel.hidden = true;
  panel.replaceChildren();
}

/**
 * Unfolds the tree level by level while it stays short, and further toward where decomposition stopped.
 * @param {Scene} scene @param {AbortSignal} signal
 */
async function unfoldFirst({ outline, wish, open }, signal) {
  let lines = 0;
  for (let level = [{ id: outline.root, path: 'r' }], depth = 0; ; depth++) {
    const start = performance.now();
    const view = await call('view', wish, signal);
    if (depth > 0) level = level.flatMap(({ id, path }) => view.parts[id].operands.map((operand) => ({ id: operand, path: `${path}-${operand}` })));
    const gates = level.filter(({ id }) => view.parts[id].count > 0);
    const size = gates.reduce((sum, { id }) => sum + Math.min(PAGE, view.parts[id].count), 0);
    const roomy = depth === 0 || (lines + size <= FIRST_LINES && performance.now() - start < 300);
    level = roomy ? gates : gates.filter(({ id }) => view.parts[id].trouble).slice(0, 1);
    if (level.length === 0 || depth === 8) return view;
    lines += size;
    for (const { id, path } of level) {
      open.add(path);
      wish.unfolded[id] = PAGE;
    }
  }
}

/** @param {import('./api.js').Outline} outline */
function verdict({ rows, readOnce, stuck }) {
  if (rows === 0) return 'No uncertain row bears on it.';
  const basis = `It rests on ${counted(rows, 'uncertain row')}`;
  if (readOnce) return `${basis}, and is read-once: each row appears in the formula once.`;
  return `${basis}. ${readOnce === false ? 'It is not read-once' : 'No read-once form was found'}: decomposition stopped in ${counted(stuck, 'place')}.`;
}

/** @param {string} title @param {string} note @param {HTMLElement} body */
const card = (title, note, body) => html('section', { class: 'card' }, html('h3', {}, title), html('p', { class: 'quiet' }, note), body);

/** @param {import('./api.js').Outline} outline @param {string} title @param {AbortSignal} signal */
async function show(outline, title, signal) {
  let [busy, stale] = [false, false];
  /** @type {Scene} */
  const scene = {
    outline, wish: { changes: {}, unfolded: {}, ranked: 10, watched: [] }, open: new Set(),
    colour: (table) => `table-${outline.tables.indexOf(table) % COLOURS}`,
    adjust: (row) => ranking.focus(row),
    // While one request is out, a drag's many changes wait and go as one.
    async refresh() {
      stale = true;
      if (busy) return;
      try {
        for (busy = true; stale;) {
          stale = false;
          draw(await call('view', scene.wish, signal));
        }
      } catch (error) {
        if (!signal.aborted) redraw(trouble, message(failureOf(error)));
      }
      busy = false;
    },
  };
  const ranking = new Ranking(scene);
  const [value, before, trouble] = [html('output', { id: 'probability' }), html('span', { class: 'quiet' }), html('div')];
  const [tree, graph] = [html('div', { class: 'tree' }), html('div', { class: 'graph' })];
  const reset = html('button', { id: 'reset', click() { scene.wish.changes = {}; scene.refresh(); panel.focus({ preventScroll: true }); } }, 'Reset');
  const first = await unfoldFirst(scene, signal);

  /** @param {import('./api.js').View} view */
  function draw(view) {
    const changed = Object.keys(scene.wish.changes).length > 0;
    [value.textContent, value.title, reset.hidden] = [rounded(view.p), String(view.p ?? ''), !changed];
    before.textContent = changed ? `what if; ${rounded(first.p)} as stored` : '';
    redraw(trouble, view.parts[outline.root].p === null && message({
      code: '', message: 'Some numbers here are too hard to find exactly in a few seconds, and are shown as “?”.',
      hint: view.p === null ? 'prob_approx(0.01) estimates the probability, and prob_lower() and prob_upper() bound it.' : '',
    }, 'notice'));
    redraw(tree, drawTree(scene, view));
    redraw(graph, ...drawGraph(scene, view));
    ranking.draw(view);
  }

  draw(first);
  redraw(panel, html('header', {}, html('h2', {}, title), value, before, reset), html('p', {}, verdict(outline)), trouble,
    outline.rows > 0 && html('div', { class: 'cards' },
      card(outline.readOnce ? 'Read-once tree' : 'Formula', 'The probability that each part holds.', tree),
      card('Rows by influence', 'How far the answer moves if a row goes from 0 to 1. Drag a row to try it; stored data does not change.', ranking.element),
      card('Co-table graph', outline.noCoTable || 'Rows of adjacent tables that appear together in a derivation.', graph)));
}

/** @param {import('./api.js').Choice} choice @param {string} title @param {AbortController} control */
export async function openAnswer(choice, title, control) {
  closeAnswer();
  life = control;
  try {
    await show(await call('open', choice, control.signal), title, control.signal);
  } catch (error) {
    if (control.signal.aborted) throw error;
    redraw(panel, message(failureOf(error)));
  }
  panel.hidden = false;
  panel.focus({ preventScroll: true });
  panel.scrollIntoView({ block: 'nearest' });
}
