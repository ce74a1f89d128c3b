import type { Node } from 'oxc-parser';
import type { FunctionKind, Visibility } from '../profiles/apply-options.js';
import { handlerAt } from './handlers.js';
import { enclosing, keyOf, outermost, segmentsOf, type Path } from './paths.js';
import { isFunction } from './syntax.js';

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

/** Finds what names a function. Of the inline callbacks, only handlers have a name. */
export function functionBinding(path: Path): Binding | undefined {
  const { node } = path;
  const bound = bindingOf(path);
  // `route({ url, handler() {} })` binds a name, but one that every route has.
  if (bound !== undefined && (bound.holder.type !== 'Property' || bound.kind !== 'function')) {
    return bound;
  }
  const handler = handlerAt(path);
  if (handler === undefined) return bound;
  const own = node.type === 'FunctionExpression' ? node.id?.name : undefined;
  const name = own ?? ('route' in handler ? handler.route : bindingOf(handler.binds)?.name);
  if (name === undefined) return bound;
  return { name, kind: 'handler', visibility: 'public', holder: node, at: bound?.at ?? node };
}

/** Finds what names a value. An inline callback has nothing. */
function bindingOf(path: Path): Binding | undefined {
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
