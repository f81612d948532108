// Imports a file that is dropped on the page, or chosen.
import { failureOf, upload } from './api.js';
import { byId, counted, html, message, redraw } from './dom.js';

const dialog = byId('import', HTMLDialogElement);
const form = byId('import-form', HTMLFormElement);
const report = byId('import-report', HTMLElement);
const submit = byId('import-submit', HTMLButtonElement);
const picker = byId('file', HTMLInputElement);

/** @typedef {(imported: import('./api.js').Imported, summary: HTMLElement) => void} Done */

/** @param {string[] | null} notes */
const noticesOf = (notes) => (notes ?? []).map((note) => message({ code: '', message: note }, 'notice'));

/** @param {import('./api.js').Imported} survey */
function propose({ table, columns, notes }) {
  byId('import-table', HTMLInputElement).value = table;
  redraw(byId('import-prob', HTMLElement), html('option', { value: '' }, 'None: the rows are certain'),
    ...columns.map(({ name, probability }) => html('option', { value: name, selected: probability }, name)));
  redraw(byId('import-exclusive', HTMLElement), ...columns.map(({ name }) =>
    html('label', {}, html('input', { type: 'checkbox', name: 'exclusive', value: name }), name)));
  redraw(report, html('p', { class: 'quiet' }, columns.map(({ name, type }) => `${name} ${type}`).join(', ')), ...noticesOf(notes));
}

/** @param {File} file @param {Done} done */
async function offer(file, done) {
  if (document.querySelector('dialog[open]')) return;
  const control = new AbortController();
  /** Returns null after a failure, which it shows. @param {string} doing @param {object} request */
  async function send(doing, request) {
    submit.disabled = true;
    redraw(report, html('p', { class: 'quiet' }, doing));
    try {
      return await upload(file, request, control.signal);
    } catch (error) {
      redraw(report, message(failureOf(error)));
      return null;
    } finally {
      submit.disabled = false;
    }
  }
  form.reset();
  propose({ table: '', columns: [], rows: 0, notes: [] });
  byId('import-title', HTMLElement).textContent = `Import ${file.name}`;
  dialog.onclose = () => control.abort();
  form.onsubmit = async (event) => {
    event.preventDefault();
    const data = new FormData(form);
    const choices = { ...Object.fromEntries(data), scale: Number(data.get('scale')), exclusive: data.getAll('exclusive') };
    const imported = await send('Importing…', { ...choices, load: true });
    if (!imported) return;
    dialog.close();
    done(imported, html('div', {}, html('p', {}, `Imported ${counted(imported.rows, 'row')} into ${imported.table}.`), ...noticesOf(imported.notes)));
  };
  dialog.showModal();
  const survey = await send('Reading the file…', {});
  if (survey) propose(survey);
}

/** @param {Done} done */
export function acceptFiles(done) {
  /** @param {DragEvent} event */
  function claim(event) {
    if (!event.dataTransfer?.types.includes('Files')) return;
    event.preventDefault();
    event.stopPropagation(); // The editor would paste the file.
    if (event.type === 'drop') void offer(event.dataTransfer.files[0], done);
  }
  addEventListener('dragover', claim, true);
  addEventListener('drop', claim, true);
  byId('choose-file', HTMLElement).addEventListener('click', () => picker.click());
  byId('import-cancel', HTMLElement).addEventListener('click', () => dialog.close());
  picker.addEventListener('change', () => {
    if (picker.files?.[0]) void offer(picker.files[0], done);
    picker.value = '';
  });
}
