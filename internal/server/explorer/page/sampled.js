// Rewrites a query that is too hard to answer exactly, so that it draws worlds.

const SAMPLED = 'prob_sampled(10000)';
/** Strings, quoted names and comments are one token each, so nothing in them is rewritten. */
const TOKEN = /[eE]'(?:[^'\\]|\\.|'')*'|'(?:[^']|'')*'|"(?:[^"]|"")*"|\$(\w*)\$.*?\$\1\$|--[^\n]*|\/\*.*?\*\/|[\p{L}\p{N}_]+|\s+|./gsu;

/** Returns the place of the parenthesis that closes the one at open, or -1. @param {string[]} tokens @param {number} open */
function closing(tokens, open) {
  for (let i = open, depth = 0; i < tokens.length; i++) {
    depth += Number(tokens[i] === '(') - Number(tokens[i] === ')');
    if (depth === 0) return i;
  }
  return -1;
}

/**
 * Returns the text with prob_sampled for each exact or estimated probability, or null if that would not help.
 * @param {string} sql @param {import('./api.js').Failure} failure
 */
export function sampledForm(sql, failure) {
  if (!failure.hint?.includes('prob_sampled') && !failure.message.includes('statement timeout')) return null;
  const tokens = [...sql.match(TOKEN) ?? []];
  /** @param {number} at */
  const after = (at) => at + (tokens[at + 1]?.trim() ? 1 : 2);
  let out = '';
  for (let i = 0; i < tokens.length; i++) {
    const [name, open] = [tokens[i].toLowerCase(), after(i)];
    const close = ['prob', 'conf', 'prob_approx', 'aconf'].includes(name) && tokens[open] === '(' ? closing(tokens, open) : -1;
    if (close < 0) {
      out += tokens[i];
      continue;
    }
    const condition = name === 'prob' && tokens.slice(open + 1, close).join('');
    out += condition && condition.trim() ? `${SAMPLED} FILTER (WHERE ${condition})` : SAMPLED;
    i = close;
  }
  return out === sql ? null : out;
}
