// Draws the distribution of a column, which the server has put into bins.
import { action, counted, figure, html, rounded, svg } from './dom.js';
import { downloadDrawing } from './share.js';

const [HEIGHT, TOP, BOTTOM] = [170, 18, 22];

/** @param {import('./api.js').Histogram} histogram */
function summary({ total, drawn, mean, deviation, quantiles }) {
  const error = drawn ? ` ± ${Number((1.96 * deviation / Math.sqrt(drawn)).toPrecision(2))}` : '';
  const [low, median, high] = quantiles.map(figure);
  const numbers = `Mean ${figure(mean)}${error}, median ${median}, 5% at ${low} and 95% at ${high}`;
  if (drawn) return `${numbers}, of ${counted(drawn, 'sampled value')}.`;
  return total < 0.9999 ? `${numbers}, within these rows, whose probability is ${rounded(total)} in all.` : `${numbers}.`;
}

/** @param {import('./api.js').Histogram} histogram */
export function drawHistogram(histogram) {
  const { name, bins } = histogram;
  const step = Math.min(64, 720 / bins.length);
  const tallest = Math.max(...bins.map((bin) => bin.p));
  const every = Math.ceil((8 * Math.max(...bins.map((bin) => bin.label.length)) + 12) / step);
  const width = step * bins.length + 40;
  const chart = svg('svg', { viewBox: `-20 0 ${width} ${HEIGHT}`, width, role: 'img', 'aria-label': `The distribution of ${name}` },
    ...bins.map(({ label, p }, i) => {
      const height = ((HEIGHT - TOP - BOTTOM) * p) / tallest;
      const [x, y] = [(i + 0.5) * step, HEIGHT - BOTTOM - height];
      return svg('g', {}, svg('title', {}, `${label}: ${rounded(p)}`),
        svg('rect', { x: x - 0.44 * step, y, width: 0.88 * step, height }),
        (step > 50 || i === bins.findIndex((bin) => bin.p === tallest)) && svg('text', { x, y: y - 5 }, rounded(p)),
        i % every === 0 && svg('text', { x, y: HEIGHT - 6 }, label));
    }),
    svg('line', { x1: 0, x2: step * bins.length, y1: HEIGHT - BOTTOM, y2: HEIGHT - BOTTOM }));
  const caption = html('figcaption', {}, `The distribution of ${name} `, action('SVG', () => downloadDrawing('histogram.svg', chart)));
  return html('figure', { class: 'histogram' }, caption, chart, html('p', { class: 'quiet' }, summary(histogram)));
}
