/**
 * Whether `items` match `pattern`, in which `isStar` parts stand for any number of items. Only the
 * latest star is ever retried, so no request can make it slow, as it could a regular expression.
 */
function matches<Part, Item>(
  pattern: ArrayLike<Part>,
  items: ArrayLike<Item>,
  isStar: (part: Part) => boolean,
  fits: (part: Part, item: Item) => boolean,
): boolean {
  let part = 0;
  let star = -1;
  let resumeAt = 0;
  for (let item = 0; item < items.length;) {
    if (part < pattern.length && isStar(pattern[part]!)) {
      star = part++;
      resumeAt = item;
    } else if (part < pattern.length && fits(pattern[part]!, items[item]!)) {
      part++;
      item++;
    } else if (star >= 0) {
      part = star + 1;
      item = ++resumeAt;
    } else {
      return false;
    }
  }
  while (part < pattern.length && isStar(pattern[part]!)) part++;
  return part === pattern.length;
}

/** Whether `text` matches `pattern`, in which `*` stands for any characters. */
export function matchesWildcard(pattern: string, text: string): boolean {
  return matches(pattern, text, (part) => part === '*', Object.is);
}

/** The same for a path's segments: `**` is any number of them, and `:name` is any one. */
export function matchesSegments(pattern: readonly string[], segments: readonly string[]): boolean {
  const fits = (part: string, segment: string): boolean =>
    part === segment || part.startsWith(':') || matchesWildcard(part, segment);
  return matches(pattern, segments, (part) => part === '**', fits);
}
