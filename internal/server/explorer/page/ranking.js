// An answer's rows by influence, each with a slider for its probability.
import { bar, counted, html, rounded } from './dom.js';

/** Its lines are updated in place and keep their order, so that none moves under a drag. */
export class Ranking {
  /** @param {import('./answer.js').Scene} scene */
  constructor(scene) {
    this.scene = scene;
    /** @type {Map<number, {slider: HTMLInputElement, p: HTMLElement, influence: HTMLElement}>} */
    this.lines = new Map();
    /** @type {import('./api.js').View | undefined} */
    this.view = undefined;
    this.body = html('tbody');
    this.more = html('button', { class: 'link', click() { scene.wish.ranked += 40; scene.refresh(); } });
    const head = html('tr', {}, ...['row', 'influence', 'probability'].map((name) => html('th', { scope: 'col' }, name)));
    this.element = html('div', { class: 'ranking' }, html('table', {}, html('thead', {}, head), this.body), this.more);
  }

  /** @param {number} index @param {import('./api.js').Leaf} row */
  add(index, row) {
    const { scene } = this;
    const slider = html('input', { type: 'range', min: 0, max: 1, step: 0.01, 'aria-label': `Probability of ${row.name}` });
    const line = { slider, p: html('span'), influence: html('span', { class: 'probability' }) };
    slider.addEventListener('input', () => {
      scene.wish.changes[index] = slider.valueAsNumber;
      line.p.textContent = rounded(slider.valueAsNumber);
      scene.refresh();
    });
    this.lines.set(index, line);
    this.body.append(html('tr', {},
      html('th', { scope: 'row' }, html('span', { class: `row ${scene.colour(row.table)}`, title: row.name }, row.name)),
      html('td', {}, line.influence), html('td', {}, html('span', { class: 'probability' }, slider, line.p))));
  }

  /** @param {import('./api.js').View} view */
  draw(view) {
    const { wish, outline } = this.scene;
    this.view = view;
    for (const index of view.ranking) {
      if (!this.lines.has(index) && this.lines.size < wish.ranked) this.add(index, view.rows[index]);
    }
    wish.watched = [...this.lines.keys()];
    const most = Math.max(...wish.watched.map((index) => Math.abs(view.rows[index]?.influence ?? 0)), Number.MIN_VALUE);
    for (const [index, { slider, p, influence }] of this.lines) {
      const row = view.rows[index];
      if (!row) continue; // It was added after this view was asked for.
      if (slider !== document.activeElement) slider.valueAsNumber = row.p;
      p.textContent = rounded(row.p);
      p.classList.toggle('changed', Math.abs(row.p - row.stored) > 1e-6);
      influence.classList.toggle('negative', (row.influence ?? 0) < 0);
      influence.replaceChildren(bar(Math.abs(row.influence ?? 0) / most), html('span', {}, rounded(row.influence)));
    }
    this.more.hidden = this.lines.size >= outline.rows;
    this.more.textContent = counted(outline.rows - this.lines.size, 'more row');
  }

  /** @param {number} index A row that is on show in another view. */
  focus(index) {
    if (this.view && !this.lines.has(index)) {
      this.add(index, this.view.rows[index]);
      this.draw(this.view);
    }
    this.lines.get(index)?.slider.focus();
  }
}
