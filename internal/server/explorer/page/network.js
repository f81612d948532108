// The network behind a reachability answer, from left to right.
import { rounded, svg } from './dom.js';

const [ROW, GAP, CHAR, LABEL] = [52, 110, 7, 18];

/** Groups the nodes by their distance from where the links start. @param {import('./api.js').Link[]} links */
function layersOf(links) {
  const ends = new Set(links.map((link) => link.to));
  const rest = new Set(links.flatMap((link) => [link.from, link.to]));
  /** @type {string[][]} */
  const layers = [];
  for (let layer = [...rest].filter((node) => !ends.has(node)); rest.size > 0;) {
    if (layer.length === 0) layer = [...rest].slice(0, 1);
    for (const node of layer) rest.delete(node);
    layers.push(layer);
    layer = [...new Set(layer.flatMap((node) => links.filter((link) => link.from === node && rest.has(link.to)).map((link) => link.to)))];
  }
  return layers;
}

/** @param {import('./answer.js').Scene} scene @param {import('./api.js').View} view */
export function drawNetwork(scene, view) {
  const links = scene.outline.network;
  const layers = layersOf(links);
  const height = ROW * Math.max(...layers.map((layer) => layer.length)) + 20;
  /** @type {Map<string, {x: number, y: number, width: number}>} */
  const boxes = new Map();
  let x = 4;
  for (const layer of layers) {
    const width = 18 + CHAR * Math.min(LABEL, Math.max(...layer.map((node) => node.length)));
    layer.forEach((node, i) => boxes.set(node, { x, y: ((i + 0.5) * height) / layer.length, width }));
    x += width + GAP;
  }
  const edges = links.flatMap(({ row, from, to }) => {
    const [a, b, { name, p }] = [boxes.get(from), boxes.get(to), view.rows[row]];
    if (!a || !b) return [];
    // A link that does not lead to the right bows out, so that it stands clear of its reverse.
    const forward = a.x < b.x;
    const [x1, x2] = [a.x > b.x ? a.x : a.x + a.width, forward ? b.x : b.x + b.width];
    const bend = { x: (x1 + x2) / 2 + (a.x === b.x ? (a.y < b.y ? 40 : 75) : 0), y: (a.y + b.y) / 2 + (a.x > b.x ? 30 : 0) };
    const d = `M${x1} ${a.y}Q${bend.x} ${bend.y} ${x2} ${b.y}`;
    return svg('g', { class: 'node', click: () => scene.adjust(row) }, svg('title', {}, `${name}: ${rounded(p)}`),
      svg('path', { d, 'stroke-width': 0.5 + 2.5 * p, 'marker-end': 'url(#arrow)' }),
      links.length <= 40 && svg('text', { x: (x1 + 2 * bend.x + x2) / 4, y: (a.y + 2 * bend.y + b.y) / 4 - 5 }, rounded(p)));
  });
  const nodes = [...boxes].map(([name, box]) => svg('g', { class: 'node place table-0' }, svg('title', {}, name),
    svg('rect', { x: box.x, y: box.y - 11, width: box.width, height: 22, rx: 11 }),
    svg('text', { x: box.x + 9, y: box.y + 4 }, name.length > LABEL ? `${[...name].slice(0, LABEL - 1).join('')}…` : name)));
  const arrow = svg('marker', { id: 'arrow', viewBox: '0 0 8 8', refX: 8, refY: 4, markerWidth: 9, markerHeight: 9, markerUnits: 'userSpaceOnUse', orient: 'auto' },
    svg('polygon', { points: '0,0 8,4 0,8' }));
  return svg('svg', { width: x, height, role: 'img', 'aria-label': `${boxes.size} nodes and ${links.length} links` }, arrow, ...edges, ...nodes);
}
