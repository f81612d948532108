// The SQL editor. It lives in a shadow root, where CodeMirror's styles need no exception from the content policy.
import * as cm from './codemirror/bundle.js';
import { byId } from './dom.js';

const theme = cm.EditorView.theme({
  '&': { maxHeight: '45vh' },
  '&.cm-focused': { outline: '2px solid var(--accent)', borderRadius: '7px' },
  '.cm-scroller': { font: '13px/1.55 var(--mono)', overflow: 'auto' },
  '.cm-content': { minHeight: '84px', padding: '10px 6px', caretColor: 'var(--ink)' },
  '.cm-placeholder, .tok-comment, .cm-completionDetail': { color: 'var(--quiet)' },
  '.tok-keyword': { color: 'var(--accent)' },
  '.tok-string': { color: 'var(--good)' },
  '.tok-number, .tok-bool, .tok-typeName': { color: 'var(--warn)' },
  '.cm-tooltip': { background: 'var(--paper)', color: 'var(--ink)', border: '1px solid var(--line)' },
  '.cm-tooltip-autocomplete ul li[aria-selected]': { background: 'var(--accent)', color: 'var(--on-accent)' },
  'li[aria-selected] .cm-completionDetail': { color: 'inherit' },
  mark: { color: 'inherit', background: 'color-mix(in srgb, var(--bad) 22%, transparent)', borderBottom: '2px solid var(--bad)' },
});

const [language, errorMark] = [new cm.Compartment(), new cm.Compartment()];
let marked = false;
/** The last text that the page, and not the user, put there. */
let given = '';

/** @param {import('./api.js').Table[]} tables @param {[string, string][]} functions */
function languageFor(tables, functions) {
  const columns = new Map(tables.flatMap((table) => table.columns.map((column) => [column.name, column.type])));
  const options = [
    ...functions.map(([label, info]) => ({ label, info, detail: '()', boost: 1 })),
    ...[...columns].map(([label, detail]) => ({ label, detail, boost: 1 })),
  ];
  const schema = Object.fromEntries(tables.map((table) => [table.name, table.columns.map((column) => column.name)]));
  return [
    cm.sql({ dialect: cm.PostgreSQL, schema, upperCaseKeywords: true }),
    cm.PostgreSQL.language.data.of({
      autocomplete(context) {
        const word = context.matchBefore(/[.']?\w*/);
        if (!word || /^[.'\d]/.test(word.text) || (!word.text && !context.explicit)) return null;
        return { from: word.from, options, validFor: /^\w*$/ };
      },
    }),
  ];
}

const emptyState = () => cm.EditorState.create({
  extensions: [
    theme, cm.history(), cm.bracketMatching(), cm.autocompletion({ icons: false }), cm.EditorView.lineWrapping,
    cm.syntaxHighlighting(cm.classHighlighter), language.of(languageFor([], [])), errorMark.of([]),
    cm.placeholder('SELECT x, prob() FROM r GROUP BY x'), cm.EditorView.contentAttributes.of({ 'aria-label': 'SQL' }),
    // Ctrl+Enter is left to the page, which runs the text.
    cm.keymap.of([{ key: 'Mod-Enter', run: () => true }, ...cm.defaultKeymap, ...cm.historyKeymap]),
    cm.EditorView.updateListener.of(({ docChanged }) => { if (docChanged && marked) queueMicrotask(unmark); }),
  ],
});

const view = new cm.EditorView({ parent: byId('sql', HTMLElement).attachShadow({ mode: 'open' }), state: emptyState() });

export function unmark() {
  marked = false;
  view.dispatch({ effects: errorMark.reconfigure([]) });
}

export const text = () => view.state.doc.toString();
export const focus = () => view.focus();
export const holdsTypedText = () => text().trim() !== '' && text() !== given;

/** Replaces the text, in one step that can be undone. @param {string} sql */
export function setText(sql) {
  view.dispatch({ changes: { from: 0, to: view.state.doc.length, insert: sql }, annotations: cm.isolateHistory.of('full') });
}

/** Shows a text of the page's own, unless that would replace the user's. @param {string} sql */
export function offer(sql) {
  if (holdsTypedText()) return;
  setText(sql);
  given = text();
}

/** Forgets the text, with all that undo could bring back. */
export const clear = () => view.setState(emptyState());

/** Sets what is completed. @param {import('./api.js').Table[]} tables @param {[string, string][]} functions */
export const learn = (tables, functions) => view.dispatch({ effects: language.reconfigure(languageFor(tables, functions)) });

/**
 * Marks the word at a position, which counts characters from 1, and returns where that is.
 * @param {number} position
 */
export function markError(position) {
  const before = [...text()].slice(0, position - 1).join('');
  const word = /^(?:[\p{L}\p{N}_.]+|"[^"]*"|'[^']*'|.)/u.exec(text().slice(before.length))?.[0];
  const ranges = word ? [cm.Decoration.mark({ tagName: 'mark' }).range(before.length, before.length + word.length)] : [];
  view.dispatch({
    effects: errorMark.reconfigure(cm.EditorView.decorations.of(cm.Decoration.set(ranges))),
    selection: { anchor: before.length }, scrollIntoView: true,
  });
  marked = true;
  view.focus();
  const lines = before.split('\n');
  return `line ${lines.length}, column ${[...lines[lines.length - 1]].length + 1}`;
}
