import type { Node } from 'oxc-parser';
import type { FunctionKind, Visibility } from '../profiles/apply-options.js';
import { innerExpression, isFunction, isTransparent } from './syntax.js';

/** A node with the way to it from the root of its tree. */
export interface Path {
  readonly node: Node;
  readonly parent: Path | undefined;
  /** What an unnamed default export is called: the file's name. */
  readonly moduleName: string;
}

/** What a function, class or object is bound to. */
export interface Binding {
  /** `Class.method`, `object.method` or a plain name. */
  readonly name: string;
  readonly kind: FunctionKind;
  readonly visibility: Visibility;
  /** The declaration, member or assignment. */
  readonly holder: Node;
  /** The name in the source, whose line is the function's line. */
  readonly at: Node;
}

/** Finds what names a value. An inline callback has nothing. */
export function bindingOf(path: Path): Binding | undefined {
  const { node } = path;
  const id = 'id' in node && node.id?.type === 'Identifier' ? node.id : undefined;
  if (id && (node.type === 'FunctionDeclaration' || node.type === 'ClassDeclaration')) {
    return plain(id.name, node, id);
  }
  const value = outermost(path);
  const parent = value.parent!;
  const holder = parent.node;
  switch (holder.type) {
    case 'VariableDeclarator':
      return holder.id.type === 'Identifier' ? plain(holder.id.name, holder, holder.id) : undefined;
    case 'ExportDefaultDeclaration':
    case 'TSExportAssignment':
      return plain(id?.name ?? path.moduleName, holder, node);
    case 'AssignmentExpression':
      return holder.right === value.node ? assigned(parent, holder.left, id?.name) : undefined;
    case 'MethodDefinition':
    case 'PropertyDefinition':
    case 'AccessorProperty':
    case 'Property':
      return holder.value === value.node ? member(parent, holder) : undefined;
    default:
      return undefined;
  }
}

function plain(name: string, holder: Node, at: Node): Binding {
  return { name, kind: 'function', visibility: 'public', holder, at };
}

/** Steps out of parentheses, casts, and the calls that hand back what they are given. */
function outermost(path: Path): Path {
  const outer = path.parent!.node;
  const passesThrough =
    outer.type === 'CallExpression' &&
    outer.arguments[0] === path.node &&
    /^(__name|Object\.(freeze|seal)|(overtime\w*\.)?wrap)$/.test(
      segmentsOf(outer.callee)?.join('.') ?? '',
    );
  return passesThrough || isTransparent(outer) ? outermost(path.parent!) : path;
}

type Member = Extract<Node, { computed: boolean; value: unknown }>;

function member(path: Path, holder: Member): Binding | undefined {
  const kind = 'kind' in holder ? holder.kind : 'init';
  const inObject = holder.type === 'Property';
  const owner = inObject ? objectName(path.parent!) : className(path.parent!.parent!);
  // `subscribe({ next: () => … })` passes a callback as much as `subscribe(() => …)` does.
  if (inObject && kind === 'init' && !holder.method && owner === undefined) return undefined;

  const key = keyOf(holder.key, holder.computed);
  const accessibility = 'accessibility' in holder ? holder.accessibility : undefined;
  // The `get` of a descriptor or a proxy's handler is an accessor in all but syntax.
  const accessor = /^[gs]et$/.test(kind) || (owner === undefined && /^[gs]et$/.test(key));
  const own = /^[gs]et$/.test(kind) ? `${kind} ${key}` : key;
  return {
    name: owner ? `${owner}.${own}` : own,
    kind: accessor ? 'accessor' : kind === 'constructor' ? kind : owner ? 'method' : 'function',
    visibility: holder.key.type === 'PrivateIdentifier' ? 'private' : (accessibility ?? 'public'),
    holder,
    at: holder.key,
  };
}

function keyOf(key: Node, computed: boolean): string {
  if (key.type === 'Literal') return String(key.value);
  if (key.type === 'PrivateIdentifier') return `#${key.name}`;
  const written = segmentsOf(key)?.join('.') ?? '…';
  return computed ? `[${written}]` : written;
}

function className(path: Path): string {
  const { node } = path;
  const own = node.type === 'ClassExpression' ? node.id?.name : undefined;
  // Compilers write `class Foo` as `var Foo = class _Foo`.
  const bound = own === undefined || own.startsWith('_') ? bindingOf(path)?.name : undefined;
  return bound ?? own ?? 'anonymous';
}

/** Empty for a module's exports, and absent for an object that nothing names. */
function objectName(path: Path): string | undefined {
  const { node: outer } = outermost(path).parent!;
  if (outer.type === 'AssignmentExpression') {
    if (segmentsOf(outer.left)?.join('.') === 'module.exports') return '';
  } else if (outer.type === 'ReturnStatement' || outer.type === 'ArrowFunctionExpression') {
    const factory = enclosing(path, isFunction);
    return factory && bindingOf(factory)?.name;
  }
  return bindingOf(path)?.name;
}

function assigned(path: Path, target: Node, ownName: string | undefined): Binding | undefined {
  const written = segmentsOf(target);
  if (written === undefined) return undefined;
  const exported = written[0] === 'module' && written[1] === 'exports' ? 2 : 1;
  const segments = written
    .slice(exported === 2 || (written[0] === 'exports' && written.length > 1) ? exported : 0)
    .filter((segment) => segment !== 'prototype');
  if (segments[0] === 'this') segments.splice(0, 1, ...nameOfThis(path));
  return {
    name: segments.join('.') || (ownName ?? path.moduleName),
    kind: segments.length > 1 ? 'method' : 'function',
    visibility: segments.at(-1)?.startsWith('#') ? 'private' : 'public',
    holder: path.node,
    at: target,
  };
}

/** The class or constructor function in which `this.x = …` stands. */
function nameOfThis(path: Path): string[] {
  const scope = enclosing(
    path,
    (node) =>
      node.type === 'ClassBody' || (isFunction(node) && node.type !== 'ArrowFunctionExpression'),
  );
  if (scope === undefined) return [];
  if (scope.node.type === 'ClassBody') return [className(scope.parent!)];
  const binding = bindingOf(scope);
  if (binding === undefined) return [];
  return [binding.kind === 'function' ? binding.name : binding.name.replace(/\.[^.]*$/, '')];
}

function enclosing(path: Path, test: (node: Node) => boolean): Path | undefined {
  let outer = path.parent;
  while (outer !== undefined && !test(outer.node)) outer = outer.parent;
  return outer;
}

/** `['a', 'b']` for `a.b`. Absent unless the expression is such a chain. */
function segmentsOf(outer: Node): string[] | undefined {
  const node = innerExpression(outer);
  if (node.type === 'Identifier') return [node.name];
  if (node.type === 'ThisExpression') return ['this'];
  if (node.type !== 'MemberExpression') return undefined;
  const object = segmentsOf(node.object);
  return object && [...object, keyOf(node.property, node.computed)];
}
