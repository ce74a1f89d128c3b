// Most route handlers and middleware have no name: they stand inline in a call, or in a wrapper.
import type { Node } from 'oxc-parser';
import { enclosing, outermost, segmentsOf, type Path } from './paths.js';
import { innerExpression, isFunction, parametersOf, type FunctionNode } from './syntax.js';

const ROUTE_CALL = /^(?:get|post|put|patch|del|delete|options|head|all|use)$/;
/** The options of a route in Fastify and hapi that take a handler. */
const HANDLER_OPTION =
  /^(?:handler|on(?:Request|Response|Send)|pre(?:Parsing|Validation|Handler))$/;
/** These call back with the items of a collection or with a result, which may be named `request`. */
const NO_WRAPPER =
  /^(?:map|flatMap|filter|find\w*|some|every|forEach|reduce\w*|sort|toSorted|then|catch|finally|on|once)$/;

const REQUEST = /^_?(?:req|request)$/;
const RESPONSE = /^_?(?:res|resp|response|reply|h|next)$/;
const CONTEXT = /^_?(?:ctx|context|c)$/;
/** The first parameter of a client's callback, as in `client.get('/orders', (error, body) => …)`. */
const OUTCOME = /^(?:e|err|error|res|response)$/;

type Call = Extract<Node, { type: 'CallExpression' }>;

/** How much a function's parameters look like those of a handler. */
function likeness(fn: FunctionNode): 'sure' | 'likely' | 'possible' | 'none' {
  const [first = '', second = '', third = ''] = parametersOf(fn).map(({ name }) => name);
  if (REQUEST.test(second) && RESPONSE.test(third)) return 'sure';
  if (REQUEST.test(first)) return RESPONSE.test(second) ? 'sure' : 'likely';
  if (CONTEXT.test(first))
    return second === 'next' || (fn.async && first === 'ctx') ? 'sure' : 'likely';
  if (OUTCOME.test(first)) return 'none';
  return RESPONSE.test(second) && third === 'next' ? 'sure' : 'possible';
}

/** A path as it is written. A part that is computed goes by its name, never by its value. */
function pathText(outer: Node | null | undefined): string | undefined {
  const node = outer && innerExpression(outer);
  switch (node?.type) {
    case 'Literal':
      return 'regex' in node ? node.raw! : typeof node.value === 'string' ? node.value : undefined;
    case 'TemplateLiteral':
      return node.quasis
        .map(
          ({ value }, at) =>
            value.raw + (node.expressions[at] ? (pathText(node.expressions[at]) ?? '…') : ''),
        )
        .join('');
    case 'BinaryExpression':
      return `${pathText(node.left) ?? '…'}${pathText(node.right) ?? '…'}`;
    case 'ArrayExpression': {
      const items = node.elements.map(pathText);
      return items.every((item) => item !== undefined) ? items.join(',') : undefined;
    }
    case 'Identifier':
    case 'MemberExpression':
      return `{${segmentsOf(node)?.join('.') ?? '…'}}`;
    default:
      return undefined;
  }
}

function methodOf(call: Call): string {
  const callee = innerExpression(call.callee);
  return callee.type === 'MemberExpression' && !callee.computed && 'name' in callee.property
    ? callee.property.name
    : '';
}

/** The path in `router.route('/orders').get(…).post(…)`. */
function chainedPath(call: Call): string | undefined {
  const callee = innerExpression(call.callee);
  const before = callee.type === 'MemberExpression' ? innerExpression(callee.object) : undefined;
  if (before?.type !== 'CallExpression') return undefined;
  return methodOf(before) === 'route' ? pathText(before.arguments[0]) : chainedPath(before);
}

/** `GET /orders/:id`, if `call` gives a route to a function with such parameters. */
function nameInCall(call: Call, fn: FunctionNode): string | undefined {
  const method = methodOf(call);
  const looks = likeness(fn);
  const isLikely = looks === 'sure' || looks === 'likely';
  const first = call.arguments.length > 1 ? pathText(call.arguments[0]) : undefined;
  if (method === 'addHook' && isLikely && HANDLER_OPTION.test(first ?? '')) return `${first} hook`;
  if (!ROUTE_CALL.test(method) || looks === 'none') return undefined;

  // In `use(authenticate, handler)`, the first argument is no path.
  const path =
    chainedPath(call) ?? (method === 'use' && /^\{[^{]*\}$/.test(first ?? '') ? undefined : first);
  const isRoute =
    path === undefined ? method === 'use' && isLikely : /^[/*]/.test(path) || isLikely;
  return isRoute
    ? `${method === 'del' ? 'DELETE' : method.toUpperCase()} ${path || '/'}`
    : undefined;
}

function option(object: Node, ...names: string[]): Node | undefined {
  if (object.type !== 'ObjectExpression') return undefined;
  return object.properties.flatMap((each) =>
    each.type === 'Property' && names.includes(keyName(each) ?? '') ? [each.value] : [],
  )[0];
}

function keyName({ key, computed }: Extract<Node, { type: 'Property' }>): string | undefined {
  if (key.type === 'Literal') return String(key.value);
  return key.type === 'Identifier' && !computed ? key.name : undefined;
}

/** The route of the options in `object`: its own method and path, or those of what it stands in. */
function nameInOptions(object: Path, fn: FunctionNode): string | undefined {
  const method = pathText(option(object.node, 'method'));
  const path = pathText(option(object.node, 'url', 'path'));
  if (method !== undefined && path !== undefined) return `${method.toUpperCase()} ${path}`;
  const above = outermost(object).parent!;
  if (above.node.type === 'CallExpression') return nameInCall(above.node, fn);
  const isNested =
    above.node.type === 'Property' && /^(?:options|config)$/.test(keyName(above.node) ?? '');
  return isNested ? nameInOptions(above.parent!, fn) : undefined;
}

/** A handler is named by its route, or else by what `binds` it. */
export type Handler = { readonly route: string } | { readonly binds: Path };

/** Says whether the function at `path` is a handler, going out through lists and wrappers. */
export function handlerAt(path: Path): Handler | undefined {
  const fn = path.node as FunctionNode;
  const looks = likeness(fn);
  const isSure = looks === 'sure';
  let isWrapped = false;
  for (let value = outermost(path); ; value = outermost(value.parent!)) {
    const { node: holder, parent: above } = value.parent!;
    if (holder.type === 'CallExpression' && holder.callee !== value.node) {
      const route = nameInCall(holder, fn);
      if (route !== undefined) return { route };
      if (
        segmentsOf(holder.callee)
          ?.at(-1)
          ?.match(/^create(?:Secure)?Server$/) &&
        isSure
      ) {
        return { route: 'ALL *' };
      }
      // With other parameters than the usual ones, it may as well be a validator's rule.
      const fits = looks === 'possible' ? fn.async && methodOf(holder) === '' : looks !== 'none';
      if (!fits || NO_WRAPPER.test(methodOf(holder))) return undefined;
      isWrapped = true;
    } else if (holder.type !== 'ArrayExpression') {
      const isOption = holder.type === 'Property' && HANDLER_OPTION.test(keyName(holder) ?? '');
      const route = isOption ? nameInOptions(above!, fn) : undefined;
      if (route !== undefined) return { route };
      if (!isSure) return undefined;
      // A wrapper's own inner function is not async, and would only repeat the handler in it.
      const isMade = holder.type === 'ReturnStatement' || holder.type === 'ArrowFunctionExpression';
      if (!isMade) return isWrapped ? { binds: value } : undefined;
      const factory = fn.async || isWrapped ? enclosing(value, isFunction) : undefined;
      return factory && { binds: factory };
    }
  }
}
