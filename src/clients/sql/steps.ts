import { addTarget, unquote } from './targets.js';
import { isIdentifier, keywords, OPERATIONS, type Token } from './tokens.js';

/** An operation, and what it works on. */
export interface Step {
  operation: string;
  readonly targets: Set<string>;
}

/** What is known inside one pair of parentheses. */
interface Scope {
  /** Absent in the arguments of a function, where FROM names no table. */
  step?: Step | undefined;
  /** The list in which a comma announces another table or another WITH query. */
  list?: 'tables' | 'queries' | undefined;
}

const WRITES = keywords('INSERT REPLACE UPSERT MERGE UPDATE DELETE');
const WITH_TARGET = keywords('CALL EXEC TABLE TRUNCATE LOCK COPY PRAGMA');
/** Statements that may have a query inside. */
const WITH_QUERY = keywords('WITH VALUES EXPLAIN DECLARE PREPARE COPY SET');
const DEFINITIONS = keywords('CREATE ALTER DROP REFRESH');
const ROUTINES = keywords('TRIGGER PROCEDURE FUNCTION EVENT');
const OBJECTS = keywords(`TABLE INDEX VIEW SEQUENCE SCHEMA DATABASE TYPE DOMAIN EXTENSION POLICY
  TRIGGER PROCEDURE FUNCTION EVENT USER ROLE`);
const AFTER_TABLES = keywords(`WHERE SET GROUP ORDER HAVING WINDOW LIMIT OFFSET FETCH FOR UNION
  EXCEPT INTERSECT RETURNING INTO VALUES THEN DUPLICATE CONFLICT`);

/** Finds the operations of one or more statements, in the order in which they start. */
export function findSteps(tokens: readonly Token[]): Step[] {
  const steps: Step[] = [];
  for (let start = 0, end = 0; start < tokens.length; start = end + 1) {
    end = start;
    while (end < tokens.length && tokens[end]!.key !== ';') end++;
    const statement = end - start === tokens.length ? tokens : tokens.slice(start, end);
    const operation = operationOf(statement);
    if (operation === undefined) continue;
    if (DEFINITIONS.has(operation)) {
      const step = begin(steps, operation);
      // The statements in the body of a routine are stored, not run.
      if (ROUTINES.has(describeDefinition(statement, step)) && operation !== 'DROP') break;
    } else if (operation === 'SELECT' || WRITES.has(operation)) {
      addQueries(statement, steps);
    } else {
      if (operation !== 'WITH') describeCommand(statement, begin(steps, operation));
      if (WITH_QUERY.has(operation)) addQueries(statement, steps);
    }
  }
  return steps;
}

/** The word that a statement starts with, if a statement can start with it. */
export function operationOf(tokens: readonly Token[]): string | undefined {
  const first = tokens.find(({ key }) => key !== '(' && key !== '{' && key !== ';')?.key;
  return first !== undefined && OPERATIONS.has(first) ? first : undefined;
}

function begin(steps: Step[], operation: string): Step {
  const step = { operation, targets: new Set<string>() };
  steps.push(step);
  return step;
}

function describeDefinition(tokens: readonly Token[], step: Step): string {
  const at = tokens.findIndex(({ key }) => OBJECTS.has(key));
  if (at < 0) return '';
  const { key } = tokens[at]!;
  step.operation += ` ${key}`;
  addTarget(tokens, at, step.targets);
  return key;
}

function describeCommand(tokens: readonly Token[], step: Step): void {
  const { operation } = step;
  if (WITH_TARGET.has(operation)) {
    const at = tokens.findIndex(({ key }) => key === operation);
    const next = tokens[at + 1]?.key;
    addTarget(tokens, next === 'TABLE' || next === 'TABLES' ? at + 1 : at, step.targets);
  } else if (operation === 'ROLLBACK' && tokens.some(({ key }) => key === 'TO')) {
    step.operation = 'ROLLBACK TO SAVEPOINT';
  } else if (operation === 'RELEASE') {
    step.operation = 'RELEASE SAVEPOINT';
  } else if ((operation === 'START' || operation === 'SET') && tokens[1]?.key === 'TRANSACTION') {
    step.operation += ' TRANSACTION';
  }
}

function addQueries(tokens: readonly Token[], steps: Step[]): void {
  const firstStep = steps.length;
  const outer: Scope[] = [];
  let scope: Scope = {};
  let queryNames: Set<string> | undefined;
  let announcesTable = false;
  for (let at = 0; at < tokens.length; at++) {
    const { key } = tokens[at]!;
    const wasAnnounced: boolean = announcesTable;
    announcesTable = false;
    if (key === '' || key === '.') continue;
    const before = at > 0 ? tokens[at - 1]!.key : '(';

    if (key === '(' || key === '[') {
      outer.push(scope);
      // Sequelize puts parentheses around joined tables.
      scope = wasAnnounced ? { step: scope.step, list: 'tables' } : {};
      announcesTable = wasAnnounced;
    } else if (key === ')' || key === ']') {
      scope = outer.pop() ?? {};
    } else if (key === 'SELECT') {
      // The arms of a UNION are one step. So are a SELECT and a sub-select in its FROM, in which
      // ORMs wrap the main table.
      scope = { step: scope.step?.operation === key ? scope.step : begin(steps, key) };
    } else if (key === 'WITH' || (key === ',' && scope.list === 'queries')) {
      // `WITH ORDINALITY` and `WITH TIME ZONE` name no query.
      if (key === 'WITH' && before !== '(' && scope.list === 'tables') continue;
      const nameAt = tokens[at + 1]?.key === 'RECURSIVE' ? at + 2 : at + 1;
      const name = tokens[nameAt];
      const after = tokens[nameAt + 1]?.key;
      if (!isIdentifier(name) || (after !== 'AS' && after !== '(')) continue;
      scope.list = 'queries';
      (queryNames ??= new Set()).add(unquote(name));
    } else if (WRITES.has(key)) {
      // Not `FOR UPDATE`, `DO UPDATE`, or the functions `replace()` and `insert()`.
      const isPlaced = scope.list === 'queries' ? before === ')' : scope.step === undefined;
      if (!isPlaced || (at > 0 && tokens[at + 1]?.key === '(')) continue;
      const step = begin(steps, key);
      scope = { step, list: key === 'UPDATE' ? 'tables' : undefined };
      if (key !== 'DELETE') addTarget(tokens, at, step.targets);
    } else if (key === ',' || key === 'STRAIGHT_JOIN') {
      announcesTable = scope.list === 'tables';
    } else if (key === 'JOIN' || (key === 'LATERAL' && wasAnnounced)) {
      announcesTable = true;
    } else if (key === 'FROM' ? before !== 'DISTINCT' : key === 'USING' && takesUsing(scope)) {
      // The USING of a join lists columns.
      announcesTable = scope.step !== undefined && (key === 'FROM' || tokens[at + 1]?.key !== '(');
      if (announcesTable) scope.list = 'tables';
    } else if (scope.list === 'tables' && AFTER_TABLES.has(key)) {
      scope.list = undefined;
    }
    if (announcesTable && scope.step) addTarget(tokens, at, scope.step.targets);
  }
  if (queryNames === undefined) return;
  for (const { operation, targets } of steps.slice(firstStep)) {
    if (operation !== 'SELECT') continue;
    for (const target of targets) if (queryNames.has(target)) targets.delete(target);
  }
}

const takesUsing = ({ step }: Scope): boolean =>
  step?.operation === 'DELETE' || step?.operation === 'MERGE';
