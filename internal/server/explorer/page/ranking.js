// An answer's rows by influence, each with controls for its probability and for evidence on it.
import { action, bar, counted, figure, html, rounded } from './dom.js';

/**
 * @typedef {object} Line
 * @property {HTMLInputElement} slider
 * @property {HTMLInputElement} field Takes any number, which the slider's steps cannot.
 * @property {HTMLButtonElement} restore
 * @property {HTMLSelectElement} mark
 * @property {HTMLElement} influence
 * @property {HTMLElement} note
 */

/** Its lines are updated in place and keep their order, so that none moves under a drag. */
export class Ranking {
  /** @param {import('./answer.js').Scene} scene */
  constructor(scene) {
    this.scene = scene;
    /** @type {Map<number, Line>} */
    this.lines = new Map();
    /** @type {import('./api.js').View | undefined} */
    this.view = undefined;
    this.body = html('tbody');
    this.more = action('', () => { scene.wish.ranked += Math.max(40, scene.wish.ranked >> 1); scene.refresh(); });
    const head = html('tr', {}, ...['row', 'influence', 'probability', 'evidence'].map((name) => html('th', { scope: 'col' }, name)));
    this.element = html('div', { class: 'ranking' }, html('table', {}, html('thead', {}, head), this.body), this.more);
  }

  /** Sets a row's probability. Earlier changes to rows that it excludes give way. @param {number} index @param {number} p */
  change(index, p) {
    const { changes } = this.scene.wish;
    const block = this.view?.rows[index].block;
    const rivals = Object.keys(changes).map(Number).filter((other) => block && other !== index && this.view?.rows[other]?.block === block);
    const taken = rivals.reduce((sum, other) => sum + changes[other], 0);
    if (p + taken > 1) for (const other of rivals) changes[other] *= (1 - p) / taken;
    changes[index] = p;
    this.scene.refresh();
  }

  /** @param {number} index @param {import('./api.js').Leaf} row */
  add(index, row) {
    const { scene } = this;
    const slider = html('input', { type: 'range', min: 0, max: 1, step: 0.01, 'aria-label': `Probability of ${row.name}` });
    const field = html('input', { type: 'number', min: 0, max: 1, step: 'any', required: true, 'aria-label': `Exact probability of ${row.name}` });
    const restore = action('↺', () => { delete scene.wish.changes[index]; field.focus(); scene.refresh(); },
      { title: `Back to ${row.stored}`, 'aria-label': `Restore ${row.name} to ${row.stored}` });
    const mark = html('select', { 'aria-label': `Evidence on ${row.name}` },
      html('option', { value: '' }, '–'), html('option', {}, 'true'), html('option', {}, 'false'));
    const line = { slider, field, restore, mark, influence: html('span', { class: 'probability' }), note: html('span', { class: 'quiet note' }) };
    slider.addEventListener('input', () => {
      field.value = slider.value;
      this.change(index, slider.valueAsNumber);
    });
    field.addEventListener('change', () => {
      if (!field.reportValidity()) return;
      slider.value = field.value;
      this.change(index, field.valueAsNumber);
    });
    mark.addEventListener('change', () => {
      if (mark.value) scene.wish.marks[index] = mark.value === 'true';
      else delete scene.wish.marks[index];
      scene.refresh();
    });
    this.lines.set(index, line);
    this.body.append(html('tr', {},
      html('th', { scope: 'row' }, html('span', { class: `row ${scene.colour(row.table)}`, title: row.name }, row.name), line.note),
      html('td', {}, line.influence), html('td', {}, html('span', { class: 'controls' }, slider, field, restore)), html('td', {}, mark)));
  }

  /** @param {import('./api.js').View} view @param {boolean} current No later change is on its way, so the controls follow the view. */
  draw(view, current) {
    const { wish, outline } = this.scene;
    this.view = view;
    for (const index of view.ranking) {
      if (!this.lines.has(index) && this.lines.size < wish.ranked) this.add(index, view.rows[index]);
    }
    wish.watched = [...this.lines.keys()];
    const most = wish.watched.reduce((most, index) => Math.max(most, Math.abs(view.rows[index]?.influence ?? 0)), Number.MIN_VALUE);
    for (const [index, line] of this.lines) {
      const row = view.rows[index];
      if (!row) continue; // It was added after this view was asked for.
      line.influence.classList.toggle('negative', (row.influence ?? 0) < 0);
      line.influence.replaceChildren(bar(Math.abs(row.influence ?? 0) / most), html('span', {}, (outline.sum ? figure : rounded)(row.influence)));
      if (current) this.setControls(index, line, row);
    }
    this.more.hidden = this.lines.size >= outline.rows;
    this.more.textContent = counted(outline.rows - this.lines.size, 'more row');
  }

  /** @param {number} index @param {Line} line @param {import('./api.js').Leaf} row */
  setControls(index, { slider, field, restore, mark, note }, row) {
    const { changes, marks } = this.scene.wish;
    const moved = Math.abs(row.p - row.stored) > 1e-6 * row.stored;
    slider.valueAsNumber = row.p;
    field.value = String(Number(row.p.toPrecision(6)));
    field.classList.toggle('changed', moved);
    slider.disabled = field.disabled = index in marks;
    restore.disabled = !(index in changes);
    mark.value = String(marks[index] ?? '');
    note.textContent = moved && !(index in changes) && !(index in marks) ? `was ${rounded(row.stored)}; moved by a row that excludes it` : '';
  }

  /** @param {number} index A row that is on show in another view. */
  focus(index) {
    if (this.view && !this.lines.has(index)) {
      this.add(index, this.view.rows[index]);
      this.draw(this.view, true);
    }
    const line = this.lines.get(index);
    line?.field.focus(); // A narrow page has no slider.
    line?.slider.focus();
  }
}
