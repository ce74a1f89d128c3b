import type { ArrowFunctionExpression, Function, Node } from 'oxc-parser';

export type FunctionNode =
  ArrowFunctionExpression | (Function & { body: NonNullable<Function['body']> });

/** Whether a node is a function with a body, which overloads and abstract methods are not. */
export function isFunction(node: Node): node is FunctionNode {
  return (
    node.type === 'ArrowFunctionExpression' ||
    ((node.type === 'FunctionDeclaration' || node.type === 'FunctionExpression') && !!node.body)
  );
}

/** Whether a node only adds parentheses or a type to the expression in it. */
export function isTransparent(node: Node): node is Node & { expression: Node } {
  switch (node.type) {
    case 'ParenthesizedExpression':
    case 'TSAsExpression':
    case 'TSSatisfiesExpression':
    case 'TSNonNullExpression':
    case 'TSTypeAssertion':
    case 'TSInstantiationExpression':
      return true;
    default:
      return false;
  }
}

export function innerExpression(node: Node): Node {
  return isTransparent(node) ? innerExpression(node.expression) : node;
}

/** The strings that open a body, such as `use strict`. */
export function directivesOf(body: Node): string[] {
  const directives: string[] = [];
  if (body.type !== 'BlockStatement' && body.type !== 'Program') return directives;
  for (const statement of body.body) {
    if (!('directive' in statement) || typeof statement.directive !== 'string') break;
    directives.push(statement.directive);
  }
  return directives;
}

export function decoratorsOf(node: Node): readonly Node[] {
  return ('decorators' in node && node.decorators) || [];
}

/** The names that an identifier or a pattern binds. */
export function boundNames(node: Node | null): string[] {
  switch (node?.type) {
    case 'Identifier':
      return [node.name];
    case 'ArrayPattern':
      return node.elements.flatMap(boundNames);
    case 'ObjectPattern':
      return node.properties.flatMap(boundNames);
    case 'Property':
      return boundNames(node.value);
    case 'AssignmentPattern':
      return boundNames(node.left);
    case 'RestElement':
      return boundNames(node.argument);
    default:
      return [];
  }
}

/** One parameter, taken apart. */
export interface Parameter {
  readonly node: Node;
  /** The identifier or the destructuring pattern. */
  readonly binding: Node;
  /** Absent for a pattern. */
  readonly name: string | undefined;
  readonly hasDefault: boolean;
  readonly rest: boolean;
  /** TypeScript's `constructor(private db: Db)`. */
  readonly property: boolean;
}

/** The parameters that exist at run time, which TypeScript's `this` does not. */
export function parametersOf(fn: FunctionNode): Parameter[] {
  return fn.params
    .map((node): Parameter => {
      const property = node.type === 'TSParameterProperty';
      const own = property ? node.parameter : node;
      const hasDefault = own.type === 'AssignmentPattern';
      const rest = own.type === 'RestElement';
      const binding: Node = hasDefault ? own.left : rest ? own.argument : own;
      const name = binding.type === 'Identifier' ? binding.name : undefined;
      return { node, binding, name, hasDefault, rest, property };
    })
    .filter(({ name }) => name !== 'this');
}
