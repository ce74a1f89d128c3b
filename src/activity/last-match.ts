// `RegExp.$1` and its kin tell of the realm's last match, whoever made it. Older code reads them
// after it has called a function, so recording that call must put them back.

/** The text before the match, the match, the text after it, and the nine groups. */
export type LastMatch = readonly [string, string, string, ...string[]];

export function saveLastMatch(): LastMatch {
  const { leftContext, lastMatch, rightContext, $1, $2, $3, $4, $5, $6, $7, $8, $9 } = RegExp;
  return [leftContext, lastMatch, rightContext, $1, $2, $3, $4, $5, $6, $7, $8, $9];
}

/** They cannot be assigned, so this makes a match with the same text in the same places. */
export function restoreLastMatch(saved: LastMatch): void {
  if (saveLastMatch().every((text, index) => text === saved[index])) return;
  const [before, match, after, ...groups] = saved;
  const input = before + match + after;
  const captures = groups
    .slice(0, groups.findLastIndex(Boolean) + 1)
    .map((group) => `(?=[^]{${input.indexOf(group)}}([^]{${group.length}}))`);
  const pattern = new RegExp(`(?<=^${captures.join('')}[^]*)[^]{${match.length}}`, 'y');
  pattern.lastIndex = before.length;
  pattern.exec(input);
}
