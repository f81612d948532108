// Calls the server, and logs in when it has to. The types mirror those of package explorer.
import { byId } from './dom.js';

/**
 * @typedef {{code: string, message: string, detail?: string, hint?: string, position?: number}} Failure
 * @typedef {{title: string, sql: string}} Example
 * @typedef {{name: string, type: string, number: boolean, probability: boolean}} Column
 * @typedef {{name: string, kind: string, columns: Column[]}} Table
 * @typedef {{cells: (string | null)[] | null, method?: string, key?: string}} Row
 * @typedef {{tag: string, columns: Column[], rows: Row[], more: number, notices: Failure[]}} Result
 * @typedef {{results: Result[], error: Failure | null, rolledBack: boolean, milliseconds: number}} Run
 * @typedef {{sql: string, statement: number, key: string}} Choice
 * @typedef {{root: number, rows: number, tables: string[], readOnce: boolean | null, stuck: number,
 *   coTable: [number, number][], noCoTable: string}} Outline
 * @typedef {{changes: Record<number, number>, unfolded: Record<number, number>, ranked: number, watched: number[]}} Wish
 * @typedef {{operator: string, row: number, operands: number[], count: number, shared: boolean, stuck: boolean,
 *   trouble: boolean, p: number | null}} Part
 * @typedef {{table: string, name: string, exclusive: boolean, stored: number, p: number, influence: number | null,
 *   tangled: boolean}} Leaf
 * @typedef {{p: number | null, parts: Record<number, Part>, rows: Record<number, Leaf>, ranking: number[]}} View
 * @typedef {{tables: [{}, Table[]], query: [{sql: string}, Run], open: [Choice, Outline], view: [Wish, View]}} Calls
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

/** @param {string} name @param {unknown} request @param {RequestInit} options */
const post = (name, request, options = {}) => fetch(`api/${name}`, {
  method: 'POST', body: JSON.stringify(request), ...options,
  headers: { 'Content-Type': 'application/json', Authorization: `Bearer ${token}` },
});

/** Asks for a password only if the server wants one. @returns {Promise<Session>} */
async function logIn() {
  const dialog = byId('login', HTMLDialogElement);
  const form = /** @type {HTMLFormElement} */ (dialog.querySelector('form'));
  dialog.onclose = () => { if (!token) dialog.showModal(); };
  token = '';
  let response = await post('login', {});
  if (!response.ok && response.status !== 401) throw new Refusal(await response.json());
  while (!response.ok) {
    if (dialog.open) byId('login-error', HTMLElement).textContent = (await response.json()).message;
    else dialog.showModal();
    await new Promise((resolve) => { form.onsubmit = (event) => resolve(event.preventDefault()); });
    response = await post('login', Object.fromEntries(new FormData(form)));
  }
  const granted = await response.json();
  token = granted.token;
  byId('login-error', HTMLElement).textContent = '';
  form.reset();
  dialog.close();
  return granted;
}

export function connect() {
  return session ??= logIn().catch((error) => {
    session = undefined;
    throw error;
  });
}

/**
 * @template {keyof Calls} Name
 * @param {Name} name @param {Calls[Name][0]} request @param {AbortSignal} [signal]
 * @returns {Promise<Calls[Name][1]>}
 */
export async function call(name, request, signal) {
  const used = connect();
  await used;
  let response = await post(name, request, { signal });
  if (response.status === 401) { // The session has expired, and nothing has run.
    if (session === used) session = undefined;
    await connect();
    response = await post(name, request, { signal });
  }
  if (!response.ok) throw new Refusal(await response.json());
  return response.json();
}

addEventListener('pagehide', () => { void post('logout', {}, { keepalive: true }); });
