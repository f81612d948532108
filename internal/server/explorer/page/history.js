// The texts that this tab has run, which last until it is closed or its user signs out.
import { byId, html, redraw } from './dom.js';

const [MAX_ENTRIES, MAX_LENGTH] = [30, 20_000];

export class History {
  /** @param {(sql: string) => void} choose */
  constructor(choose) {
    this.choose = choose;
    this.key = '';
    /** @type {string[]} */
    this.entries = [];
  }

  /** @param {string} owner */
  load(owner) {
    this.key = `history of ${owner}`;
    try {
      this.entries = JSON.parse(sessionStorage.getItem(this.key) ?? '[]');
    } catch {
      this.entries = []; // The browser allows no storage.
    }
    this.draw();
  }

  /** A text that may hold a password is not kept. @param {string} sql */
  add(sql) {
    if (!sql.trim() || sql.length > MAX_LENGTH || /password/i.test(sql)) return;
    this.store([sql, ...this.entries.filter((entry) => entry !== sql)].slice(0, MAX_ENTRIES));
  }

  /** @param {string[]} entries */
  store(entries) {
    this.entries = entries;
    this.draw();
    try {
      sessionStorage.setItem(this.key, JSON.stringify(entries));
    } catch {
      // Without storage it lasts until the page is reloaded.
    }
  }

  draw() {
    redraw(byId('history', HTMLElement), ...this.entries.map((sql, i) => html('li', {},
      html('button', { 'data-key': `history-${i}`, title: sql, click: () => this.choose(sql) }, html('span', { class: 'columns' }, sql)))),
    this.entries.length === 0 && html('li', { class: 'quiet' }, 'Nothing has run yet.'));
  }
}
