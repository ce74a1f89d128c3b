/** Bounds a text that will be kept. The result is a copy, since a slice holds on to its source. */
export function clip<Text extends string | undefined>(text: Text, length = 200): Text {
  if (text === undefined || text.length <= length) return text;
  return [...text.slice(0, length - 1), '…'].join('') as Text;
}
