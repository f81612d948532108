// Ties the page together: one piece of work runs at a time, and can be cancelled.
import { closeAnswer, openAnswer } from './answer.js';
import { call, failureOf } from './api.js';
import { byId, message, redraw } from './dom.js';
import * as editor from './editor.js';
import { drawResult } from './results.js';
import { drawSidebar } from './sidebar.js';

const cancel = byId('cancel', HTMLButtonElement);
const status = byId('status', HTMLElement);
const results = byId('results', HTMLElement);
const browse = byId('browse', HTMLDetailsElement);
const narrow = matchMedia('(max-width: 760px)');

/** @type {AbortController | undefined} */
let running;

/** @param {string} doing @param {(control: AbortController) => Promise<string>} work Returns the next status. */
async function busy(doing, work) {
  running?.abort();
  const control = running = new AbortController();
  [status.textContent, cancel.disabled] = [doing, false];
  const outcome = await work(control).catch((error) => {
    if (control.signal.aborted) return 'Cancelled.';
    redraw(results, message(failureOf(error)));
    return '';
  });
  if (running === control) [running, status.textContent, cancel.disabled] = [undefined, outcome, true];
}

const ROLLED_BACK = { code: '', message: 'The open transaction was rolled back.', hint: 'Put BEGIN and COMMIT in one run.' };

/** @param {string} sql */
function run(sql) {
  editor.setText(sql);
  if (narrow.matches) browse.open = false;
  return busy('Running…', async ({ signal }) => {
    closeAnswer();
    results.replaceChildren();
    const { results: list, error, rolledBack, milliseconds } = await call('query', { sql }, signal);
    redraw(results, error && message(error), rolledBack && message(ROLLED_BACK, 'notice'), ...list.map((result, statement) =>
      drawResult(result, (key, title) => busy('Opening…', (control) => openAnswer({ sql, statement, key }, title, control).then(() => '')))));
    if (list.some((result) => result.columns.length === 0)) await drawSidebar(run);
    if (error?.position && editor.text() === sql) return `Failed at ${editor.markError(error.position)}.`;
    return error ? 'Failed.' : `Done in ${Number(milliseconds.toPrecision(2)).toLocaleString('en')} ms.`;
  });
}

byId('run', HTMLButtonElement).addEventListener('click', () => run(editor.text()));
cancel.addEventListener('click', () => running?.abort());
addEventListener('keydown', (event) => {
  if (event.key === 'Escape') running?.abort();
  if (event.key === 'Enter' && (event.ctrlKey || event.metaKey)) void run(editor.text());
});
narrow.addEventListener('change', () => { browse.open = !narrow.matches; });
browse.open = !narrow.matches;

try {
  const [first] = await drawSidebar(run);
  if (first && !editor.text()) await run(first.sql);
} catch (error) {
  redraw(results, message(failureOf(error)));
}
