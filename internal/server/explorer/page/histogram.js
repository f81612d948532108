// Draws a result that is a distribution: a number and its probability, which sum to 1.
import { html, rounded, svg } from './dom.js';

const MAX_BARS = 60;
const [HEIGHT, TOP, BOTTOM] = [170, 18, 22];

/** @typedef {{label: string, p: number}} Bin */

/**
 * Gives each value a bin if they are whole and near each other, and otherwise makes bins of equal width.
 * @param {{value: number, p: number}[]} points @returns {Bin[]}
 */
function binsOf(points) {
  const tallest = Math.max(...points.map((point) => point.p));
  // Tails that would not show are left out of a long distribution.
  const seen = points.length > MAX_BARS ? points.filter((point) => point.p > tallest / 1e4) : points;
  const [low, high] = [Math.min(...seen.map((point) => point.value)), Math.max(...seen.map((point) => point.value))];
  const whole = points.every((point) => Number.isInteger(point.value));
  const width = whole ? Math.ceil((high - low + 1) / MAX_BARS) : (high - low) / 20 || 1;
  const bins = Array.from({ length: Math.floor((high - low) / width) + 1 }, (_, i) => {
    const from = low + i * width;
    return { label: whole ? String(from) + (width > 1 ? `–${from + width - 1}` : '') : `${Number(from.toPrecision(4))}…`, p: 0 };
  });
  for (const { value, p } of points) {
    if (value >= low && value <= high) bins[Math.floor((value - low) / width)].p += p;
  }
  return bins;
}

/** @param {import('./api.js').Result} result */
export function histogram({ columns, rows, more }) {
  const chance = columns.findIndex((column) => column.probability);
  const others = columns.filter((column) => !column.probability);
  if (chance < 0 || others.length !== 1 || !others[0].number || more > 0) return null;
  const all = rows.map(({ cells }) => ({ text: cells?.[columns.indexOf(others[0])], p: Number(cells?.[chance]) }));
  const points = all.filter(({ text }) => text !== null).map(({ text, p }) => ({ value: Number(text), p }));
  if (points.length < 2 || !points.every(({ value }) => Number.isFinite(value))) return null;
  if (Math.abs(all.reduce((sum, { p }) => sum + p, 0) - 1) > 0.02) return null;

  const bins = [...all.filter(({ text }) => text === null).map(({ p }) => ({ label: 'NULL', p })), ...binsOf(points)];
  const step = Math.min(64, 720 / bins.length);
  const tallest = Math.max(...bins.map((bin) => bin.p));
  const every = Math.ceil((8 * Math.max(...bins.map((bin) => bin.label.length)) + 12) / step);
  const width = step * bins.length + 40;
  const chart = svg('svg', { viewBox: `-20 0 ${width} ${HEIGHT}`, width, role: 'img', 'aria-label': `The distribution of ${others[0].name}` },
    ...bins.map(({ label, p }, i) => {
      const height = ((HEIGHT - TOP - BOTTOM) * p) / tallest;
      const [x, y] = [(i + 0.5) * step, HEIGHT - BOTTOM - height];
      return svg('g', {}, svg('title', {}, `${label}: ${rounded(p)}`),
        svg('rect', { x: x - 0.44 * step, y, width: 0.88 * step, height }),
        (step > 50 || i === bins.findIndex((bin) => bin.p === tallest)) && svg('text', { x, y: y - 5 }, rounded(p)),
        i % every === 0 && svg('text', { x, y: HEIGHT - 6 }, label));
    }),
    svg('line', { x1: 0, x2: step * bins.length, y1: HEIGHT - BOTTOM, y2: HEIGHT - BOTTOM }));
  return html('figure', { class: 'histogram' }, html('figcaption', {}, `The distribution of ${others[0].name}`), chart);
}
