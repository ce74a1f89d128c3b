import type { Node } from 'oxc-parser';
import { innerExpression, isTransparent } from './syntax.js';

/** A node with the way to it from the root of its tree. */
export interface Path {
  readonly node: Node;
  readonly parent: Path | undefined;
  /** What an unnamed default export is called: the file's name. */
  readonly moduleName: string;
}

/** Steps out of parentheses, casts, and the calls that hand back what they are given. */
export function outermost(path: Path): Path {
  const outer = path.parent!.node;
  const passesThrough =
    outer.type === 'CallExpression' &&
    outer.arguments[0] === path.node &&
    /^(__name|Object\.(freeze|seal)|(overtime\w*\.)?wrap)$/.test(
      segmentsOf(outer.callee)?.join('.') ?? '',
    );
  return passesThrough || isTransparent(outer) ? outermost(path.parent!) : path;
}

export function keyOf(key: Node, computed: boolean): string {
  if (key.type === 'Literal') return String(key.value);
  if (key.type === 'PrivateIdentifier') return `#${key.name}`;
  const written = segmentsOf(key)?.join('.') ?? '…';
  return computed ? `[${written}]` : written;
}

export function enclosing(path: Path, test: (node: Node) => boolean): Path | undefined {
  let outer = path.parent;
  while (outer !== undefined && !test(outer.node)) outer = outer.parent;
  return outer;
}

/** `['a', 'b']` for `a.b`. Absent unless the expression is such a chain. */
export function segmentsOf(outer: Node): string[] | undefined {
  const node = innerExpression(outer);
  if (node.type === 'Identifier') return [node.name];
  if (node.type === 'ThisExpression') return ['this'];
  if (node.type !== 'MemberExpression') return undefined;
  const object = segmentsOf(node.object);
  return object && [...object, keyOf(node.property, node.computed)];
}
