// `RegExp.$1` and its kin tell of the realm's last match, whoever made it. Older code reads them
// after it has called a function, so recording that call must put them back.

export interface LastMatch {
  readonly input: string;
  readonly start: number;
  readonly length: number;
  readonly groups: readonly string[];
}

export function saveLastMatch(): LastMatch {
  const { input, leftContext, lastMatch, $1, $2, $3, $4, $5, $6, $7, $8, $9 } = RegExp;
  const groups = [$1, $2, $3, $4, $5, $6, $7, $8, $9];
  return { input, start: leftContext.length, length: lastMatch.length, groups };
}

/** Captures `group` where it stands in the input, from the start of the match. */
function captureOf(group: string, { input, start }: LastMatch): string {
  const capture = `(?=([^]{${group.length}}))`;
  const ahead = input.indexOf(group, start);
  return ahead >= 0
    ? `(?=[^]{${ahead - start}}${capture})`
    : `(?<=${capture}[^]{${start - input.lastIndexOf(group, start)}})`;
}

/** They cannot be assigned, so this makes a match with the same text in the same places. */
export function restoreLastMatch(saved: LastMatch): void {
  const { input, start, length, groups } = saved;
  const found = saveLastMatch();
  const isInPlace = found.start === start && found.length === length && found.input === input;
  if (isInPlace && groups.every((group, index) => group === found.groups[index])) return;
  const used = groups.slice(0, groups.findLastIndex(Boolean) + 1);
  const captures = used.map((group) => captureOf(group, saved)).join('');
  const pattern = new RegExp(`${captures}[^]{${length}}`, 'y');
  pattern.lastIndex = start;
  pattern.exec(input);
}
