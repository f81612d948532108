// One answer, looked into. The server holds its lineage, and sends only what is on show.
import { call, failureOf } from './api.js';
import { action, byId, counted, figure, html, message, redraw, rounded } from './dom.js';
import { drawGraph } from './graph.js';
import { drawNetwork } from './network.js';
import { Ranking } from './ranking.js';
import { margin } from './results.js';
import { copy, downloadDrawing, say } from './share.js';
import { downloadTree, drawTree, PAGE } from './tree.js';

/**
 * The number in a result that was chosen.
 * @typedef {object} Subject
 * @property {import('./api.js').Choice} choice
 * @property {import('./api.js').Row} row
 * @property {import('./api.js').Column} column
 * @property {string | null} text The number, as the row has it.
 * @property {HTMLElement} opener Gets the focus back.
 */

/**
 * What the views share.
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
  [panel.hidden, panel.ariaBusy, panel.onkeydown] = [true, 'false', null];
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

/** @param {import('./api.js').Outline} outline @param {string | undefined} method The row's. */
function verdict({ rows, readOnce, stuck, sum, conditional, exclusive }, method) {
  if (rows === 0) return 'No uncertain row bears on it.';
  const basis = `It rests on ${counted(rows, 'uncertain row')}`;
  if (sum) return `${basis}. It adds up each result row's value times its probability${conditional ? ' given the evidence' : ''}.`;
  if (conditional) return `${basis}, with those of the evidence that bears on it.`;
  if (readOnce) return `${basis}, and is read-once: each row appears in the formula once.`;
  if (method === 'read-once') {
    return `${basis}, and was computed read-once, in one pass${exclusive ? ', which adds up rows that exclude one another' : ''}. `
      + `Written with “all of”, “any of” and “not” alone, its parts depend on one another in ${counted(stuck, 'place')}.`;
  }
  return `${basis}. ${readOnce === false ? 'It is not read-once' : 'No read-once form was found'}: decomposition stopped in ${counted(stuck, 'place')}.`;
}

/** Says which number the panel shows. @param {Subject} subject */
function label({ column: { name, number, source }, text }) {
  if (!source?.derived) return source?.call ?? '';
  if (!number || text === null) return source.call;
  return `${source.call}, from which the row's ${name === '?column?' ? '' : `${name} = `}${figure(Number(text))} is computed`;
}

/** @param {string} kind @param {string} title @param {string} note @param {HTMLElement} body @param {() => void} [save] */
const card = (kind, title, note, body, save) => html('section', { class: `card ${kind}` },
  html('h3', {}, title, save && action('SVG', save, { 'aria-label': `Download ${title} as SVG` })), html('p', { class: 'quiet' }, note), body);

/** @param {string} name @param {HTMLElement} holder */
const saving = (name, holder) => () => holder.querySelectorAll('svg').forEach((drawing) => downloadDrawing(name, drawing));

/** @param {import('./api.js').Proof} proof */
const proofItem = ({ p, present, absent }) => html('li', {}, html('strong', {}, rounded(p)), ' ',
  [...present, ...absent.map((name) => `not ${name}`)].join(' and ') || 'always');

/** @param {import('./api.js').Outline} outline */
function influenceNote({ exclusive, conditional }) {
  const meaning = conditional ? 'How fast the answer moves with a row’s probability.' : 'How much higher the answer is with a row than without it.';
  const blocks = exclusive ? ' An exclusive row is compared with none of its alternatives, and they give way where they would sum to more than 1.' : '';
  return `${meaning}${blocks} Try other numbers, or mark what you know; stored data does not change.`;
}

/** Shows the SQL that says what the marks do. @param {import('./api.js').Wish} wish @param {import('./api.js').View} view */
function evidenceOf({ marks }, view) {
  const marked = Object.entries(marks).map(([row, present]) => ({ ...view.rows[Number(row)], present }));
  if (marked.length === 0) return [];
  const tests = marked.filter(({ exists }) => exists).map(({ exists, present }) => `${present ? '' : 'NOT '}${exists}`);
  const [sql, nameless] = [`given(${tests.join('\n  AND ')})`, marked.filter(({ exists }) => !exists)];
  const copySQL = async () => say(await copy(sql) ? 'The evidence is copied.' : 'The browser does not allow copying.');
  return [
    tests.length > 0 && html('p', {}, 'For the same in SQL, add this to the query’s WHERE with AND. ', action('Copy', copySQL)),
    tests.length > 0 && html('pre', { class: 'sql', id: 'evidence' }, sql),
    nameless.length > 0 && html('p', { class: 'quiet' }, `No condition on a table singles out ${nameless.map(({ name }) => name).join(' or ')}.`),
  ];
}

/** Says what the panel could not find, or why it differs from the row. @param {Subject} subject @param {import('./api.js').View} view @param {import('./api.js').View} first */
function caveat({ column: { source }, text }, view, first) {
  const comparable = source && !source.derived && !source.rounded && !source.inexact && text !== null && first.p !== null && !first.epsilon;
  if (comparable && Math.abs(Number(first.p) - Number(text)) > 1e-7 * Math.abs(Number(text)) + 1e-12) {
    return { code: '', message: `The data has changed: the row has ${figure(Number(text))}.`, hint: 'The query reads a foreign table or a volatile function. Run it again.' };
  }
  const unknown = view.p === null || view.ranking.some((row) => view.rows[row].influence === null);
  return unknown && { code: '', message: 'Influences and parts that are too hard to find exactly in a moment are shown as “?”.' };
}

/** @param {import('./api.js').Outline} outline @param {Subject} subject @param {AbortSignal} signal */
async function show(outline, subject, signal) {
  const { source } = subject.column;
  /** The row's own number, if it is the one that the panel explains. */
  const own = source?.derived || subject.text === null ? null : Number(subject.text);
  const format = outline.sum ? figure : rounded;
  /** @type {AbortController | undefined} */
  let request;
  let stale = false;
  /** What the numbers on show suppose. */
  let settled = { changes: {}, marks: {} };

  /** @type {Scene} */
  const scene = {
    outline, wish: { changes: {}, marks: {}, estimate: own === null, unfolded: {}, ranked: 10, watched: [] }, open: new Set(),
    colour: (table) => `table-${outline.tables.indexOf(table) % COLOURS}`,
    adjust: (row) => ranking.focus(row),
    // While one request is out, a drag's many changes wait and go as one.
    async refresh() {
      stale = true;
      if (request) return;
      [request, panel.ariaBusy] = [new AbortController(), 'true'];
      try {
        while (stale) {
          stale = false;
          const wish = structuredClone({ ...scene.wish, estimate: own === null || supposes(scene.wish) });
          draw(await call('view', wish, AbortSignal.any([signal, request.signal])), wish);
        }
      } catch (error) {
        if (signal.aborted) return;
        Object.assign(scene.wish, structuredClone(settled));
        stale = false;
        draw(last, scene.wish);
        if (!request.signal.aborted) redraw(trouble, message(failureOf(error)));
      }
      [request, panel.ariaBusy] = [undefined, 'false'];
    },
  };
  const ranking = new Ranking(scene);
  const [value, aside, trouble, evidence] = [html('output', { id: 'probability' }), html('span', { class: 'quiet', id: 'aside' }), html('div'), html('div')];
  const [tree, graph, network] = [html('div', { class: 'tree' }), html('div', { class: 'graph' }), html('div', { class: 'graph network' })];
  const reset = html('button', { id: 'reset', click() { Object.assign(scene.wish, { changes: {}, marks: {} }); scene.refresh(); panel.focus({ preventScroll: true }); } }, 'Reset');
  const waiting = html('span', { class: 'waiting' }, 'Computing… ', html('button', { id: 'stop', click: () => request?.abort() }, 'Cancel'));
  const first = await unfoldFirst(scene, signal);
  let last = first;

  /** @param {import('./api.js').View} view @param {boolean} changed */
  function drawHeadline(view, changed) {
    const showsOwn = own !== null && (source?.inexact || first.p === null);
    const stored = showsOwn ? own : first.p;
    const shown = changed ? view.p : stored;
    [value.textContent, value.title, reset.hidden] = [format(shown), String(shown ?? ''), !changed];
    const estimate = view.epsilon > 0 && `± ${100 * view.epsilon}%`;
    if (changed) redraw(aside, estimate && `${estimate}, `, `what if; ${format(stored)} as stored`);
    else if (showsOwn) redraw(aside, margin(subject.column, subject.row, own), first.p !== null && ` exactly ${format(first.p)}`);
    else redraw(aside, estimate);
  }

  /** @param {import('./api.js').View} view @param {import('./api.js').Wish} wish What it was asked for. */
  function draw(view, wish) {
    [last, settled] = [view, structuredClone({ changes: wish.changes, marks: wish.marks })];
    drawHeadline(view, supposes(wish));
    const warning = caveat(subject, view, first);
    redraw(trouble, warning && message(warning, 'notice'));
    redraw(evidence, ...evidenceOf(wish, view));
    redraw(tree, drawTree(scene, view));
    redraw(graph, ...drawGraph(scene, view));
    redraw(network, outline.network.length > 0 && drawNetwork(scene, view));
    ranking.draw(view, !stale);
  }

  draw(first, scene.wish);
  const treeNote = `The probability that each part holds${outline.conditional ? ', before the evidence but for the first line' : ''}.`;
  const cards = [
    card('', outline.readOnce ? 'Read-once tree' : 'Formula', treeNote, tree, () => downloadTree(tree)),
    outline.proofs.length > 0 && card('', 'Likeliest proofs', 'Least sets of rows that make the answer hold, as stored.',
      html('ol', { class: 'proofs' }, ...outline.proofs.map(proofItem))),
    card('wide', 'Rows by influence', influenceNote(outline), html('div', {}, ranking.element, evidence)),
    outline.network.length > 0
      ? card('wide', 'Network', 'The links that bear on the answer. A likelier one is thicker.', network, saving('network.svg', network))
      : card('wide', 'Co-table graph', outline.noCoTable || 'Rows of adjacent tables that appear together in a derivation.', graph,
        outline.noCoTable ? undefined : saving('graph.svg', graph)),
  ];
  redraw(panel,
    html('header', {}, html('h2', {}, subject.row.title || 'The answer'), value, aside, reset, waiting, closeButton(subject)),
    html('p', {}, html('code', { id: 'label' }, label(subject))), html('p', { id: 'verdict' }, verdict(outline, subject.row.method)), trouble,
    outline.rows > 0 && html('div', { class: 'cards' }, ...cards));
  panel.onkeydown = (event) => {
    if (event.key !== 'Escape') return;
    if (request) request.abort();
    else leave(subject);
  };
}

/** @param {import('./api.js').Wish} wish */
const supposes = ({ changes, marks }) => Object.keys(changes).length + Object.keys(marks).length > 0;

/** @param {Subject} subject */
function leave({ opener }) {
  closeAnswer();
  opener.focus();
}

/** @param {Subject} subject */
const closeButton = (subject) => action('Close', () => leave(subject), { id: 'close', 'aria-keyshortcuts': 'Escape' });

/** @param {Subject} subject @param {AbortController} control */
export async function openAnswer(subject, control) {
  closeAnswer();
  life = control;
  try {
    await show(await call('open', subject.choice, control.signal), subject, control.signal);
  } catch (error) {
    if (control.signal.aborted) throw error;
    redraw(panel, html('header', {}, html('h2', {}, 'This answer’s lineage cannot be shown'), closeButton(subject)), message(failureOf(error)));
    panel.onkeydown = (event) => { if (event.key === 'Escape') leave(subject); };
  }
  panel.hidden = false;
  panel.focus({ preventScroll: true });
  panel.scrollIntoView({ block: 'nearest' });
}
