// The SQL editor: a text area over a copy of its text, on which an error is marked.
import { byId, html } from './dom.js';

const area = byId('sql', HTMLTextAreaElement);
const marks = byId('marks', HTMLElement);

// The copy also gives the editor its height.
const unmark = () => marks.replaceChildren(`${area.value}\n`);
area.addEventListener('input', unmark);

export const text = () => area.value;

/** @param {string} sql */
export function setText(sql) {
  area.value = sql;
  unmark();
}

/**
 * Marks the word at a position, which counts characters from 1, and returns where that is.
 * @param {number} position
 */
export function markError(position) {
  const before = [...area.value].slice(0, position - 1).join('');
  const rest = area.value.slice(before.length);
  const word = /^(?:[\p{L}\p{N}_.]+|"[^"]*"|'[^']*'|.)/u.exec(rest)?.[0] ?? '';
  marks.replaceChildren(before, html('mark', {}, word || ' '), `${rest.slice(word.length)}\n`);
  area.focus();
  area.setSelectionRange(before.length, before.length);
  const lines = before.split('\n');
  return `line ${lines.length}, column ${[...lines[lines.length - 1]].length + 1}`;
}
