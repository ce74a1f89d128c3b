import type { IncomingMessage } from 'node:http';
import { exchangeOf, type RouteSource } from './exchange.js';
import { matchedAlternative, mountOf, type Layer, type Route } from './express-layer.js';

/** Prefixes remembered for one route. Those with parameters in them soon use it up. */
const MAX_CACHED_PREFIXES = 16;
const MAX_NESTING = 16;

interface App {
  readonly parent?: App;
  readonly _router?: { readonly stack: Layer[] };
  readonly lazyrouter?: unknown;
  readonly router: { readonly stack: Layer[] };
}

export type ExpressRequest = IncomingMessage & {
  app?: App;
  baseUrl?: string;
  route?: Route | undefined;
};

const templates = new WeakMap<Route, Map<string, string>>();

function stackOf(handler: unknown): Layer[] | undefined {
  const { stack, set, handle } = Object(handler) as Record<string, unknown>;
  if (Array.isArray(stack)) return stack as Layer[];
  if (typeof set !== 'function' || typeof handle !== 'function') return undefined;
  // Reading `router` throws on Express 4.
  const app = handler as App;
  return app.lazyrouter ? app._router?.stack : app.router.stack;
}

function withParents(app: App | undefined): App[] {
  const apps: App[] = [];
  for (; app !== undefined && apps.length < MAX_NESTING; app = app.parent) apps.unshift(app);
  return apps;
}

function joined(prefix: string, path: unknown): string {
  return prefix !== '' && path === '/' ? prefix : prefix + String(path);
}

/**
 * The route that Express chose for one request. Express restores `baseUrl` and `app` when an error
 * leaves a router, so they are noted at the moment that it sets `req.route`.
 */
export class ExpressRoute implements RouteSource {
  route: Route | undefined = undefined;
  private baseUrl = '';
  private url = '';
  private app: App | undefined = undefined;
  private readonly firstApp: App | undefined;

  constructor(private readonly request: ExpressRequest) {
    this.firstApp = request.app;
    if (request.route !== undefined) this.note(request.route);
    Object.defineProperty(request, 'route', ROUTE_PROPERTY);
  }

  note(route: Route | undefined): void {
    const { baseUrl = '', url = '', app } = this.request;
    this.route = route;
    this.baseUrl = baseUrl;
    this.url = url;
    this.app = app;
  }

  template(): string | undefined {
    const { route, baseUrl } = this;
    if (route?.path === undefined) return undefined;
    const cached = templates.get(route)?.get(baseUrl);
    if (cached !== undefined) return this.isHandled(route) ? cached : undefined;

    const template = this.find(route);
    const cache = templates.get(route) ?? new Map<string, string>();
    if (cache.size < MAX_CACHED_PREFIXES && !Array.isArray(route.path)) {
      templates.set(route, cache.set(baseUrl, template));
    }
    return this.isHandled(route) ? template : undefined;
  }

  /** Express notes a route for HEAD even where the route has no handler for it. */
  private isHandled({ methods }: Route): boolean {
    if (this.request.method !== 'HEAD' || methods === undefined) return true;
    return Boolean(methods.head ?? methods.get ?? methods._all);
  }

  private find(route: Route): string {
    const path = this.baseUrl + this.url.replace(/^\w+:\/\/[^/]*|[?#].*/g, '');
    const apps = [...withParents(this.firstApp), ...withParents(this.app)];
    const root = stackOf(apps[0]) ?? [];
    return (
      this.search(root, path, 0, apps, 0, false) ??
      this.search(root, path, 0, apps, 0, true) ??
      joined(this.baseUrl === '' ? '' : '/*', route.path)
    );
  }

  /**
   * Follows the mounts that match `path` down to the route. With `guess`, a mount whose router is
   * hidden inside a function counts too, and what lies behind it is given as `*`.
   */
  private search(
    stack: Layer[],
    path: string,
    taken: number,
    apps: App[],
    nesting: number,
    guess: boolean,
  ): string | undefined {
    const rest = path.slice(taken) || '/';
    let guessed: string | undefined;
    for (const layer of stack) {
      if (layer.route === this.route && taken === this.baseUrl.length)
        return routePath(layer, rest);
      const mount = layer.route || nesting > MAX_NESTING ? undefined : mountAt(layer, rest);
      const reached = taken + (mount?.length ?? 0);
      if (mount === undefined || reached > this.baseUrl.length) continue;
      // `app.use` hides a sub-app in a function; the request's own app says which one it was.
      const inner =
        layer.name === 'mounted_app'
          ? apps.filter((app) => app.parent && stackOf(app.parent) === stack).map(stackOf)
          : [stackOf(layer.handle)];
      for (const innerStack of inner) {
        const found =
          innerStack && this.search(innerStack, path, reached, apps, nesting + 1, guess);
        if (found !== undefined) return joined(mount.template, found);
      }
      if (guess && mount.length > 0) {
        const prefix = mount.template + (reached < this.baseUrl.length ? '/*' : '');
        guessed = joined(prefix, this.route!.path);
      }
    }
    return guessed;
  }
}

function mountAt(layer: Layer, path: string): ReturnType<typeof mountOf> {
  try {
    return mountOf(layer, path);
  } catch {
    // A parameter that cannot be decoded: Express did not take this layer either.
    return undefined;
  }
}

function routePath(layer: Layer, path: string): string {
  const declared = layer.route!.path;
  if (!Array.isArray(declared)) return String(declared);
  const paths = declared.flat(Infinity) as unknown[];
  return String(paths[matchedAlternative(layer, path)] ?? paths);
}

function routeOf(request: IncomingMessage): ExpressRoute {
  return exchangeOf(request)!.route as ExpressRoute;
}

const ROUTE_PROPERTY: PropertyDescriptor = {
  configurable: true,
  enumerable: true,
  get(this: IncomingMessage) {
    return routeOf(this).route;
  },
  set(this: IncomingMessage, route: Route | undefined) {
    routeOf(this).note(route);
  },
};
