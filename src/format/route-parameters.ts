const MAX_PATH_LENGTH = 8192;
const MAX_OPTIONAL_PARTS = 4;

/** hapi's `{id}`, `{id?}` and `{path*}`. */
const IN_BRACES = /(?<=[/.-])\{(\w+)(?:(\?)|(\*)\d*)?\}/g;
/** What a parameter must look like, as in `:id(\d+)` and Hono's `:id{[0-9]+}`. */
const CONSTRAINT = /(:[\w$]+)(?:\((?:[^()]|\([^()]*\))*\)|\{(?![/.:-])(?:[^{}]|\{[^{}]*\})*\})/g;
const OPTIONAL_PART = /\{([^{}]*)\}|([/.]?:[\w$]+)\?/;
const PARAMETER = /([:*]"[^"]+"|:[\w$]+|\*[\w$]*)/;

/** A parameter's name, and its value as the URL spells it. */
export type RouteParameter = [name: string, written: string];

/** The route with every framework's parameters spelt `:name` or `*name`. */
export function inCommonSpelling(route: string): string {
  return route
    .replace(CONSTRAINT, '$1')
    .replace(IN_BRACES, (_, name, optional = '', many = ':') => many + name + optional)
    .replace(/:([\w$]+)[*+]/g, '*$1');
}

/** The route with and without each of its optional parts, longest first. */
function variantsOf(route: string, budget: number): string[] {
  const match = OPTIONAL_PART.exec(route);
  if (match === null) return [route];
  if (budget === 0) return [];
  return [match[1] ?? match[2]!, ''].flatMap((part) =>
    variantsOf(
      route.replace(OPTIONAL_PART, () => part),
      budget - 1,
    ),
  );
}

/** Matches from the right, as routers do: in `:file.:type` it is the file that may have a dot. */
function matchSegment(template: string, segment: string): RouteParameter[] | undefined {
  const parts = template.toLowerCase().split(PARAMETER);
  const names = template.split(PARAMETER);
  const text = segment.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
  if (parts.length === 1) return text === parts[0] ? [] : undefined;
  if (!text.startsWith(parts[0]!) || !text.endsWith(parts.at(-1)!)) return undefined;
  const found: RouteParameter[] = [];
  let end = text.length - parts.at(-1)!.length;
  for (let index = parts.length - 2; index > 0; index -= 2) {
    const before = parts[index - 1]!;
    const at = index === 1 ? 0 : text.lastIndexOf(before, end - before.length - 1);
    if (at < 0 || at + before.length >= end) return undefined;
    const name = names[index]!.slice(1).replaceAll('"', '') || '*';
    found.unshift([name, segment.slice(at + before.length, end)]);
    end = at;
  }
  return found;
}

function matchPath(route: string, path: string): RouteParameter[] | undefined {
  const templates = route.split('/').filter(Boolean);
  const segments = path.split('/').filter(Boolean);
  const surplus = segments.length - templates.length;
  const wildAt = templates.findIndex((each) => each.includes('*'));
  if (surplus < 0 || (surplus > 0 && wildAt < 0)) return undefined;
  if (surplus > 0) {
    // Which of two wildcards took what, only the router knows.
    if (templates.findLastIndex((each) => each.includes('*')) !== wildAt) return undefined;
    segments.splice(wildAt, 0, segments.splice(wildAt, surplus + 1).join('/'));
  }
  const matches = templates.map((template, index) => matchSegment(template, segments[index]!));
  return matches.includes(undefined) ? undefined : matches.flatMap((each) => each!);
}

/**
 * The parameters that `route` takes from `url`, or `undefined` where the two do not line up. The
 * framework's own may be out of reach, and Express replaces them as an error leaves a route.
 */
export function routeParameters(route: string, url: string): RouteParameter[] | undefined {
  const [path] = url.slice(0, MAX_PATH_LENGTH).split(/[?#]/, 1);
  for (const variant of variantsOf(inCommonSpelling(route), MAX_OPTIONAL_PARTS)) {
    const parameters = matchPath(variant, path!);
    if (parameters !== undefined) return parameters;
  }
  return undefined;
}
