import { hide, keywords, type Token } from './tokens.js';

const BEFORE_NAME = keywords(
  '. FROM JOIN INTO UPDATE TABLE INDEX VIEW TRIGGER EXISTS AS SET COLUMN CONSTRAINT REFERENCES',
);
const AFTER_ASSIGNMENTS = keywords('WHERE FROM RETURNING ORDER LIMIT ;');

/**
 * SQLite can take `"x"` as a string if no column has that name. Without the schema, such a name is
 * kept only where no expression can stand.
 */
export function hideDoubleQuoted(tokens: readonly Token[]): void {
  let depth = 0;
  let place: 'table' | 'columns' | 'assignments' | undefined;
  let placeDepth = 0;
  for (let at = 0; at < tokens.length; at++) {
    const token = tokens[at]!;
    const { key } = token;
    if (key === '(') {
      depth++;
      if (place === 'table') place = 'columns';
    } else if (key === ')') {
      depth--;
      if (place === 'columns') place = undefined;
    } else if (key === 'INTO' || key === 'SET') {
      place = key === 'INTO' ? 'table' : 'assignments';
      placeDepth = depth;
    } else if (key === 'VALUES' || key === 'SELECT' || AFTER_ASSIGNMENTS.has(key)) {
      if (depth <= placeDepth || place === 'columns') place = undefined;
    } else if (token.text[0] === '"') {
      const before = tokens[at - 1]?.key ?? '';
      const earlier = tokens[at - 2]?.key;
      const isName =
        tokens[at + 1]?.key === '.' ||
        place === 'columns' ||
        (place === 'assignments' && before === ',' && depth === placeDepth) ||
        // `IS DISTINCT FROM`, `VACUUM INTO` and the `AS` of `ATTACH` are followed by expressions.
        (BEFORE_NAME.has(before) &&
          !(before === 'FROM' && earlier === 'DISTINCT') &&
          tokens[0]!.key !== 'VACUUM' &&
          tokens[0]!.key !== 'ATTACH');
      if (!isName) hide(token);
    }
  }
}
