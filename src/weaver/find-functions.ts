import { basename, dirname, parse as parsePath } from 'node:path';
import type { Node, ReturnStatement } from 'oxc-parser';
import { functionBinding, type Binding } from './naming.js';
import { OptOuts } from './opt-outs.js';
import type { ParsedSource } from './parse.js';
import type { Path } from './paths.js';
import { visitorKeys } from './parser.js';
import {
  boundNames,
  decoratorsOf,
  directivesOf,
  isFunction,
  isTransparent,
  type FunctionNode,
} from './syntax.js';

/** An `await`, or the head of a `for await`. */
export interface Suspension {
  readonly operand: Node;
  readonly loop: boolean;
}

/**
 * What a function, or an arrow function in it, takes from the call. `await` is `await using` too.
 * A generator needs the `return value` that closes it if it has `yield*`, or yields in a `finally`.
 * Its own `with` statements and function declarations need its `scope`. So does a `return` in a
 * `finally`: if it is cancelled, the result of an earlier one must still be there.
 */
type Use =
  'arguments' | 'callee' | 'eval' | 'super' | 'new.target' | 'await' | 'return value' | 'scope';

/** One function of a source, with all that is needed to select it and to rewrite it safely. */
export interface FoundFunction {
  readonly node: FunctionNode;
  /** Absent for an inline callback that is no handler, and where a comment opts out. */
  readonly binding: Binding | undefined;
  readonly strict: boolean;
  /** Its own, not those of the functions in it. Inner ones come first. */
  readonly suspensions: Suspension[];
  readonly returns: ReturnStatement[];
  readonly uses: Set<Use>;
  /** The names that its body declares by `var` or `function`. */
  readonly declares: Set<string>;
}

interface Scope {
  /** The function that an `await` here suspends. */
  readonly awaiting: FoundFunction | undefined;
  /** The function that `arguments` and `super` here belong to. */
  readonly receiving: FoundFunction | undefined;
  readonly strict: boolean;
  readonly optedOut: boolean;
}

/** Lists every function of a source, each before the functions in it. */
export function findFunctions(source: ParsedSource, file: string): FoundFunction[] {
  const found: FoundFunction[] = [];
  const optOuts = new OptOuts(source);
  const { name } = parsePath(file);
  const moduleName = name === 'index' ? basename(dirname(file)) : name;

  function visit(node: Node, parent: Path, outer: Scope): void {
    // Half of all nodes are these leaves.
    const { type } = node;
    if (type === 'Literal' || type === 'TSTypeAnnotation') return;
    if (type === 'Identifier') return noteName(node, parent.node, outer.receiving);

    const path = { node, parent, moduleName };
    let scope = outer;
    if (optOuts.precedes(node.start)) scope = { ...scope, optedOut: true };
    if (isFunction(node)) {
      scope = enterFunction(node, path, scope);
    } else if (type === 'ClassDeclaration' || type === 'ClassExpression') {
      // The decorators of `@x export class` stand before the node's own start.
      const start = Math.min(node.start, decoratorsOf(node)[0]?.start ?? Infinity);
      const optedOut = optOuts.precedes(start) || optOuts.inHead(start, node.body.start - 1);
      scope = { ...scope, strict: true, optedOut: scope.optedOut || optedOut };
    } else if (type === 'StaticBlock' || isFieldValue(node, parent.node)) {
      scope = { ...scope, awaiting: undefined, receiving: undefined };
    }
    visitChildren(path, scope);
    note(path, scope);
  }

  function visitChildren(path: Path, scope: Scope): void {
    const fields = path.node as unknown as Record<string, Node | (Node | null)[] | null>;
    for (const key of visitorKeys[path.node.type] ?? []) {
      const child = fields[key];
      if (!Array.isArray(child)) {
        if (child) visit(child, path, scope);
      } else {
        for (const item of child) if (item) visit(item, path, scope);
      }
    }
  }

  function enterFunction(node: FunctionNode, path: Path, outer: Scope): Scope {
    const binding = functionBinding(path);
    const optedOut =
      outer.optedOut || optOuts.inHead((binding?.holder ?? node).start, node.body.start);
    const strict = outer.strict || directivesOf(node.body).includes('use strict');
    const fn: FoundFunction = {
      node,
      binding: optedOut ? undefined : binding,
      strict: outer.strict,
      suspensions: [],
      returns: [],
      uses: new Set(),
      declares: new Set(),
    };
    found.push(fn);
    if (node.type === 'FunctionDeclaration' && node.id) {
      outer.awaiting?.declares.add(node.id.name);
      outer.awaiting?.uses.add('scope');
    }
    const inherits =
      node.type === 'ArrowFunctionExpression' && !isFieldValue(node, path.parent!.node);
    return { awaiting: fn, receiving: inherits ? outer.receiving : fn, strict, optedOut };
  }

  const { program } = source;
  visitChildren(
    { node: program, parent: undefined, moduleName },
    {
      awaiting: undefined,
      receiving: undefined,
      strict: program.sourceType === 'module' || directivesOf(program).includes('use strict'),
      optedOut: optOuts.wholeFile,
    },
  );
  return found;
}

function isFieldValue(node: Node, parent: Node): boolean {
  return (
    (parent.type === 'PropertyDefinition' || parent.type === 'AccessorProperty') &&
    parent.value === node
  );
}

function isInFinally({ node, parent }: Path): boolean {
  if (parent === undefined || isFunction(node)) return false;
  return (
    (parent.node.type === 'TryStatement' && parent.node.finalizer === node) || isInFinally(parent)
  );
}

function note(path: Path, { awaiting, receiving }: Scope): void {
  const { node } = path;
  switch (node.type) {
    case 'AwaitExpression':
      awaiting?.uses.add('await');
      awaiting?.suspensions.push({ operand: node.argument, loop: false });
      break;
    case 'ForOfStatement':
      if (!node.await) break;
      awaiting?.uses.add('await');
      awaiting?.suspensions.push({ operand: node.right, loop: true });
      break;
    case 'VariableDeclaration':
      if (node.kind === 'await using') awaiting?.uses.add('await');
      if (node.kind !== 'var') break;
      for (const name of node.declarations.flatMap(({ id }) => boundNames(id))) {
        awaiting?.declares.add(name);
      }
      break;
    case 'ReturnStatement':
      awaiting?.returns.push(node);
      if (isInFinally(path)) awaiting?.uses.add('scope');
      break;
    case 'WithStatement':
      awaiting?.uses.add('scope');
      break;
    case 'YieldExpression':
      if (node.delegate || isInFinally(path)) awaiting?.uses.add('return value');
      break;
    case 'Super':
      receiving?.uses.add('super');
      break;
    case 'MetaProperty':
      if (node.meta.name === 'new') receiving?.uses.add('new.target');
      break;
  }
}

function noteName(
  node: Node & { name: string },
  parent: Node,
  fn: FoundFunction | undefined,
): void {
  const { name } = node;
  // `(eval)(text)` is a direct call too.
  if (name === 'eval' && (parent.type === 'CallExpression' || isTransparent(parent))) {
    fn?.uses.add('eval');
  }
  if (name !== 'arguments' || isPropertyName(node, parent)) return;
  fn?.uses.add('arguments');
  if (parent.type === 'MemberExpression' && 'name' in parent.property) {
    if (parent.property.name === 'callee') fn?.uses.add('callee');
  }
}

function isPropertyName(node: Node, parent: Node): boolean {
  if (parent.type === 'MemberExpression') return parent.property === node && !parent.computed;
  return parent.type === 'Property' && parent.key === node && !parent.computed;
}
