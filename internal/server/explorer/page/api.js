// Calls the server, and logs in when it has to. The types mirror those of package explorer.
import { byId } from './dom.js';

/**
 * @typedef {{code: string, message: string, detail?: string, hint?: string, position?: number}} Failure
 * @typedef {{title: string, sql: string}} Example
 * @typedef {{call: string, derived: boolean, rounded: boolean, inexact: boolean, worlds: number, epsilon: number}} Source
 * @typedef {{name: string, type: string, number: boolean, probability: boolean, source?: Source}} Column
 * @typedef {{name: string, kind: string, uncertain: boolean, columns: Column[]}} Table
 * @typedef {{user: string, role: string, database: string}} Identity
 * @typedef {{cells: (string | null)[] | null, method?: string, key?: string, title?: string}} Row
 * @typedef {{name: string, bins: {label: string, p: number}[], total: number, drawn: number, mean: number,
 *   deviation: number, quantiles: [number, number, number]}} Histogram
 * @typedef {{tag: string, fate: '' | 'committed' | 'rolled back', columns: Column[], rows: Row[], more: number,
 *   dropped: number, notices: Failure[], refusal: string, histograms: Histogram[]}} Result
 * @typedef {{run: number, results: Result[], error: Failure | null, rolledBack: boolean, milliseconds: number}} Run
 * @typedef {{run: number, statement: number}} Place
 * @typedef {{statement: number, key: string, column: number}} Choice
 * @typedef {{row: number, from: string, to: string}} Link
 * @typedef {{p: number, present: string[], absent: string[]}} Proof
 * @typedef {{root: number, rows: number, tables: string[], readOnce: boolean | null, stuck: number,
 *   coTable: [number, number][], noCoTable: string, sum: boolean, conditional: boolean, exclusive: boolean,
 *   network: Link[], proofs: Proof[]}} Outline
 * @typedef {{changes: Record<number, number>, marks: Record<number, boolean>, estimate: boolean,
 *   unfolded: Record<number, number>, ranked: number, watched: number[]}} Wish
 * @typedef {{operator: string, row: number, operands: number[], count: number, shared: boolean, stuck: boolean,
 *   trouble: boolean, weight: number | null, p: number | null}} Part
 * @typedef {{table: string, name: string, block: number, exists: string, stored: number, p: number,
 *   influence: number | null, tangled: boolean}} Leaf
 * @typedef {{p: number | null, epsilon: number, parts: Record<number, Part>, rows: Record<number, Leaf>,
 *   ranking: number[]}} View
 * @typedef {{table: string, columns: Column[], rows: number, notes: string[] | null}} Imported
 * @typedef {{identity: [{}, Identity], tables: [{}, Table[]], functions: [{}, [string, string][]],
 *   query: [{sql: string}, Run], cancel: [{}, {}], rows: [Place & {from: number}, Row[]],
 *   export: [Place & {format: string}, string], open: [Choice, Outline], view: [Wish, View]}} Calls
 */

class Refusal extends Error {
  /** @param {Failure} failure */
  constructor(failure) {
    super(failure.message);
    this.failure = failure;
  }
}

/** @param {unknown} error @returns {Failure} */
export function failureOf(error) {
  if (error instanceof Refusal) return error.failure;
  if (error instanceof DOMException && error.name === 'AbortError') return { code: '57014', message: 'Cancelled.' };
  return { code: '', message: 'The server cannot be reached.', detail: String(error), hint: 'Check that probdb is still running.' };
}

/** @typedef {{token: string, examples: Example[] | null}} Session */

/** @type {Promise<Session> | undefined} */
let session;
let token = '';
/** Who logged in last. A session that ends is never replaced by another role's unasked. */
let last = { user: '', database: '' };

/** Sends "ended" when the server no longer knows the session. */
export const sessions = new EventTarget();

/** @param {string} name @param {RequestInit} options */
const post = (name, options) => fetch(`api/${name}`, { method: 'POST', headers: { Authorization: `Bearer ${token}` }, ...options });

/** Asks for a password only if the server wants one, or if ask is set. @param {boolean} ask @returns {Promise<Session>} */
async function logIn(ask) {
  const dialog = byId('login', HTMLDialogElement);
  const form = /** @type {HTMLFormElement} */ (dialog.querySelector('form'));
  const problem = byId('login-error', HTMLElement);
  dialog.onclose = () => { if (!token) dialog.showModal(); };
  let response = ask ? undefined : await post('login', { body: JSON.stringify(last) });
  while (!response?.ok) {
    if (response && (dialog.open || response.status !== 401)) problem.textContent = (await response.json()).message;
    if (!dialog.open) dialog.showModal();
    await new Promise((resolve) => { form.onsubmit = (event) => resolve(event.preventDefault()); });
    const data = new FormData(form);
    last = { user: String(data.get('user')), database: String(data.get('database')) };
    response = await post('login', { body: JSON.stringify({ ...last, password: data.get('password') }) }).catch((error) => {
      problem.textContent = failureOf(error).message;
      return undefined;
    });
  }
  const granted = await response.json();
  token = granted.token;
  problem.textContent = '';
  byId('password', HTMLInputElement).value = '';
  dialog.close();
  return granted;
}

export function connect(ask = false) {
  return session ??= logIn(ask).catch((error) => {
    session = undefined;
    throw error;
  });
}

/** Ends the session, and asks who is next. */
export function logOut() {
  void post('logout', { keepalive: true }).catch(() => {}); // If it is lost, the session expires.
  [session, token] = [undefined, ''];
  return connect(true);
}

/** @param {string} name @param {RequestInit} options */
async function send(name, options) {
  const used = connect();
  await used;
  const response = await post(name, options);
  // An error in a query's text is part of its reply, so this status is always about the session.
  if (response.status === 401 && session === used) {
    [session, token] = [undefined, ''];
    sessions.dispatchEvent(new Event('ended'));
  }
  if (!response.ok) throw new Refusal(await response.json());
  return response.json();
}

/**
 * @template {keyof Calls} Name
 * @param {Name} name @param {Calls[Name][0]} request @param {AbortSignal} [signal]
 * @returns {Promise<Calls[Name][1]>}
 */
export const call = (name, request, signal) => send(name, { body: JSON.stringify(request), signal });

/** @param {File} file @param {object} request @param {AbortSignal} signal @returns {Promise<Imported>} */
export const upload = (file, request, signal) =>
  send(`import?${new URLSearchParams({ request: JSON.stringify({ ...request, name: file.name }) })}`, { body: file, signal });

addEventListener('pagehide', () => { void post('logout', { keepalive: true }); });
