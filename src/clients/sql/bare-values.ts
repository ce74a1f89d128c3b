import { hide, isIdentifier, keywords, type Token } from './tokens.js';

/** Statements about a savepoint, cursor or prepared statement, whose name is often random. */
const NAMING = keywords(
  'SAVEPOINT RELEASE ROLLBACK DECLARE FETCH MOVE CLOSE PREPARE EXECUTE DEALLOCATE',
);
const BEFORE_NAME = keywords(`SAVEPOINT TRANSACTION WORK TO PREPARE PREPARED IMMEDIATE AND NO CHAIN
  RELEASE NEXT PRIOR FIRST LAST ABSOLUTE RELATIVE FORWARD BACKWARD ALL FROM IN`);
const ACCOUNTS = keywords('USER ROLE GROUP');
const BEFORE_PASSWORD = keywords('PASSWORD BY AS USING REPLACE');

/** Hides the values that are written as words or names, which only their place gives away. */
export function hideBareValues(tokens: readonly Token[]): void {
  let operation = '';
  let wantsName = false;
  let hasPasswords = false;
  let inSettingValue = false;
  let before = ';';
  for (let at = 0; at < tokens.length; at++) {
    const token = tokens[at]!;
    const { key } = token;
    if (before === ';') {
      const object = tokens[at + 1]?.key ?? '';
      operation = key;
      wantsName = NAMING.has(key) || (key === 'DROP' && object === 'PREPARE');
      hasPasswords =
        key === 'GRANT' || ((key === 'CREATE' || key === 'ALTER') && ACCOUNTS.has(object));
      inSettingValue = false;
    } else if (key === 'TRUE' || key === 'FALSE') {
      hide(token);
    } else if (key === 'NULL') {
      if (before !== 'IS' && before !== 'NOT' && before !== 'SET') hide(token);
    } else if (!isIdentifier(token)) {
      if (operation === 'SET') inSettingValue ||= key === '=';
      if (operation === 'PRAGMA') inSettingValue ||= key === '=' || key === '(';
    } else if (wantsName && !BEFORE_NAME.has(key)) {
      hide(token);
      wantsName = false;
    } else if (inSettingValue) {
      // `SET app.tenant TO acme` and `PRAGMA key = secret` take a word as a string.
      const after = tokens[at + 1]?.key;
      if (after !== '=' && after !== '(') hide(token);
    } else if (hasPasswords && BEFORE_PASSWORD.has(before) && key !== 'PASSWORD') {
      // The server refuses a password in the wrong quotes, but it is still the password.
      hide(token);
    } else if (before === 'OF' && tokens[at - 2]?.key === 'CURRENT') {
      hide(token);
    } else if (operation === 'SET') {
      inSettingValue = key === 'TO';
    }
    before = key;
  }
}
