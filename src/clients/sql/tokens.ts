export type Dialect = 'postgresql' | 'mysql' | 'sqlite';

export interface Token {
  /** A `name` is a quoted identifier, and a `sign` is one character of punctuation or of an operator. */
  kind: 'word' | 'name' | 'string' | 'value' | 'parameter' | 'sign';
  /** As it may be shown. The text of a literal is never copied into a token. */
  text: string;
  /** What the grammar is matched on: a sign, or a word in upper case unless it follows a dot. */
  key: string;
  isSpaced: boolean;
  readonly start: number;
}

export const isIdentifier = (token: Token | undefined): token is Token =>
  token?.kind === 'word' || token?.kind === 'name';

export function hide(token: Token): void {
  token.kind = 'value';
  token.text = '?';
  token.key = '';
}

export const keywords = (words: string): ReadonlySet<string> => new Set(words.split(/\s+/));

/** Keywords that stand before or after a value. */
export const BESIDE_VALUE = keywords(`SELECT DISTINCT ALL FROM WHERE HAVING ON AND OR XOR NOT IS IN
  LIKE ILIKE RLIKE REGEXP GLOB MATCH ESCAPE BETWEEN CASE WHEN THEN ELSE END AS BY TO LIMIT OFFSET
  ORDER GROUP UNION RETURNING RETURN DEFAULT INTERVAL COLLATE FOR DIV MOD ZONE BINARY SET WITH
  JOIN LEFT RIGHT INNER ASC DESC`);

/** The words that a statement can start with. */
export const OPERATIONS = keywords(`SELECT INSERT UPDATE DELETE REPLACE MERGE UPSERT WITH VALUES
  TABLE CALL DO BEGIN START COMMIT END ROLLBACK ABORT SAVEPOINT RELEASE XA CREATE ALTER DROP RENAME
  TRUNCATE COMMENT GRANT REVOKE REASSIGN SECURITY SET RESET SHOW USE PRAGMA DISCARD EXPLAIN
  DESCRIBE DESC ANALYZE ANALYSE VACUUM REINDEX CLUSTER REFRESH CHECKPOINT OPTIMIZE REPAIR CHECK
  CHECKSUM FLUSH PURGE KILL LOCK UNLOCK COPY LOAD IMPORT ATTACH DETACH PREPARE EXECUTE EXEC
  DEALLOCATE DECLARE FETCH MOVE CLOSE LISTEN UNLISTEN NOTIFY HANDLER CHANGE STOP INSTALL UNINSTALL
  SIGNAL GET HELP SHUTDOWN`);
