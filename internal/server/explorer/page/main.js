// Ties the page together: one piece of work runs at a time, and can be cancelled.
import { closeAnswer, openAnswer } from './answer.js';
import { call, connect, failureOf, logOut, sessions } from './api.js';
import { byId, counted, html, message, redraw } from './dom.js';
import * as editor from './editor.js';
import { History } from './history.js';
import { drawResult } from './results.js';
import { sampledForm } from './sampled.js';
import { copy, linkedText, linkTo, say } from './share.js';
import { clearSidebar, drawSidebar } from './sidebar.js';
import { acceptFiles } from './upload.js';

const runButton = byId('run', HTMLButtonElement);
const cancel = byId('cancel', HTMLButtonElement);
const results = byId('results', HTMLElement);
const banner = byId('banner', HTMLElement);
const who = byId('who', HTMLElement);
const browse = byId('browse', HTMLDetailsElement);
const narrow = matchMedia('(max-width: 760px)');
const past = new History(edit);

/** @type {{control: AbortController, isQuery: boolean} | undefined} */
let running;
/** The user and the database whose texts are on the page. */
let owner = '';
/** Goes up when a session ends, so that its late replies are not shown. */
let era = 0;
/** @type {[string, string][]} */
let functions = [];

const ROLLED_BACK = { code: '', message: 'The open transaction was rolled back.', hint: 'Put BEGIN and COMMIT in one run.' };
const ENDED = {
  code: '', message: 'The session has ended.',
  detail: 'It was idle for too long, or the server has restarted. Its settings, temporary tables and results are gone.',
  hint: 'Nothing has run since. In the new session, repeat any SET and run the query again.',
};

/** @param {string} doing @param {boolean} isQuery @param {(control: AbortController) => Promise<string>} work Returns the next status. */
async function busy(doing, isQuery, work) {
  if (running?.isQuery) return;
  running?.control.abort();
  const [mine, began] = [{ control: new AbortController(), isQuery }, era];
  [running, cancel.disabled, runButton.ariaDisabled] = [mine, false, String(isQuery)];
  say(doing);
  const outcome = await work(mine.control).catch((error) => {
    if (began !== era) return '';
    if (!isQuery && mine.control.signal.aborted) return 'Cancelled.';
    redraw(results, message(failureOf(error)));
    return 'Failed.';
  });
  if (running !== mine) return;
  [running, cancel.disabled, runButton.ariaDisabled] = [undefined, true, 'false'];
  say(outcome);
}

/** Runs a text. Cancelling leaves the request open, so that the reply says how far it came. @param {string} sql @param {AbortSignal} signal */
async function query(sql, signal) {
  // It asks again and again, since a request to cancel can overtake the query.
  const timer = setInterval(() => { if (signal.aborted) call('cancel', {}).catch(() => {}); }, 100);
  try {
    return await call('query', { sql });
  } finally {
    clearInterval(timer);
  }
}

/** Says what a run that did not end well has left behind. @param {import('./api.js').Result[]} list */
function aftermath(list) {
  /** @param {string} fate */
  const sentence = (fate) => {
    const count = list.filter((result) => result.fate === fate).length;
    return count === 0 ? '' : ` ${counted(count, 'statement')} ${count === 1 ? 'was' : 'were'} ${fate}.`;
  };
  return sentence('committed') + sentence('rolled back');
}

/** @param {string} sql @param {import('./api.js').Failure} error @param {import('./api.js').Result[]} list */
function sampledOffer(sql, error, list) {
  const sampled = sampledForm(sql, error);
  if (sampled === null) return null;
  if (list.some((result) => result.fate === 'committed')) { // A second run would repeat those.
    return html('p', {}, html('button', { id: 'sample', click: () => edit(sampled) }, 'Put its sampled form in the editor'));
  }
  const click = () => { edit(sampled); void run(sampled); };
  return html('p', {}, html('button', { id: 'sample', click }, 'Sample 10,000 worlds instead'));
}

/** @param {string} sql @param {HTMLElement} [preface] */
function run(sql, preface) {
  if (narrow.matches) browse.open = false;
  return busy('Running…', true, async ({ signal }) => {
    const began = era;
    closeAnswer();
    editor.unmark();
    banner.replaceChildren();
    results.replaceChildren();
    past.add(sql);
    const { run: number, results: list, error, rolledBack, milliseconds } = await query(sql, signal);
    if (began !== era) return '';
    /** @param {import('./answer.js').Subject} subject */
    const open = (subject) => busy('Opening…', false, (control) => openAnswer(subject, control).then(() => ''));
    redraw(results, preface, editor.text() !== sql && html('pre', { class: 'sql' }, sql),
      error && message(error), error && sampledOffer(sql, error, list), rolledBack && message(ROLLED_BACK, 'notice'),
      ...list.map((result, statement) => drawResult(result, { run: number, statement }, error !== null || rolledBack, open)));
    void refresh();
    if (!error) return `Done in ${Number(milliseconds.toPrecision(2)).toLocaleString('en')} ms.${rolledBack ? aftermath(list) : ''}`;
    if (signal.aborted) return `Cancelled.${aftermath(list)}`;
    return `Failed${error.position && editor.text() === sql ? ` at ${editor.markError(error.position)}` : ''}.${aftermath(list)}`;
  });
}

/** Runs a text of the page's own, and leaves what the user has typed alone. @param {string} sql @param {HTMLElement} [preface] */
function show(sql, preface) {
  if (!running?.isQuery) editor.offer(sql);
  return run(sql, preface);
}

/** Puts a text in the editor. What was typed there goes to the history. @param {string} sql */
function edit(sql) {
  if (editor.holdsTypedText()) past.add(editor.text());
  editor.setText(sql);
  editor.focus();
}

/** Reads who is signed in, and what they can see. */
async function refresh() {
  const began = era;
  try {
    const [{ user, role, database }, tables] = [await call('identity', {}), await call('tables', {})];
    if (functions.length === 0) functions = await call('functions', {});
    const { examples } = await connect();
    if (began !== era) return;
    if (owner !== `${user}@${database}`) {
      if (owner) forgetTexts();
      owner = `${user}@${database}`;
      past.load(owner);
    }
    who.textContent = `${user}${role === user ? '' : ` as ${role}`} in ${database}`;
    drawSidebar(tables, examples ?? [], show);
    editor.learn(tables, functions);
  } catch (error) {
    if (began === era && !results.hasChildNodes()) redraw(results, message(failureOf(error)));
  }
}

function forgetTexts() {
  editor.clear();
  past.store([]);
  history.replaceState(null, '', location.pathname);
}

/** Takes all that the session has seen off the page. */
function forgetSession() {
  era++;
  running?.control.abort();
  [running, cancel.disabled, runButton.ariaDisabled, who.textContent] = [undefined, true, 'false', ''];
  say('');
  closeAnswer();
  clearSidebar();
  editor.learn([], functions);
  results.replaceChildren();
  banner.replaceChildren();
  byId('import', HTMLDialogElement).close();
}

function followLink() {
  const sql = linkedText();
  if (sql === null) return false;
  edit(sql);
  say('This query came from a link, and has not run. Read it first.');
  return true;
}

sessions.addEventListener('ended', () => {
  forgetSession();
  redraw(banner, message(ENDED, 'notice'));
  void refresh();
});
byId('sign-out', HTMLElement).addEventListener('click', async () => {
  forgetSession();
  forgetTexts();
  await logOut();
  await refresh();
});
// The second click of a double click must not run the text again.
runButton.addEventListener('click', (event) => { if (event.detail <= 1) void run(editor.text()); });
cancel.addEventListener('click', () => running?.control.abort());
byId('link', HTMLElement).addEventListener('click', async () => {
  history.replaceState(null, '', linkTo(editor.text()));
  say(await copy(location.href) ? 'The link is copied. It opens the query without running it.' : 'The link is in the address bar.');
});
addEventListener('keydown', (event) => {
  if (document.querySelector('dialog[open]') || event.repeat) return;
  if (event.key === 'Escape') running?.control.abort();
  if (event.key === 'Enter' && (event.ctrlKey || event.metaKey)) void run(editor.text());
});
addEventListener('focus', () => { if (!running && who.textContent) void refresh(); });
addEventListener('hashchange', followLink);
narrow.addEventListener('change', () => { browse.open = !narrow.matches; });
browse.open = !narrow.matches;
acceptFiles(({ table }, summary) => show(`SELECT * FROM ${table} LIMIT 100;`, summary));

const linked = followLink();
await refresh();
editor.focus();
const first = who.textContent && (await connect()).examples?.[0];
if (first && !linked && !editor.text()) await show(first.sql);
