import type { IncomingMessage } from 'node:http';
import { exchangeOf, type RouteSource } from './exchange.js';
import { matchedAlternative, mountOf, type Layer, type Route } from './express-layer.js';

/** Prefixes remembered for one route. Those with parameters in them soon use it up. */
const MAX_CACHED_PREFIXES = 16;
const MAX_NESTING = 16;

export interface Router {
  readonly stack: Layer[];
  /** The callbacks of `app.param`, by the parameter's name. */
  readonly params?: Record<string, ((...args: [IncomingMessage]) => unknown)[]>;
}

interface App {
  readonly parent?: App;
  readonly _router?: Router;
  readonly lazyrouter?: unknown;
  readonly router: Router;
}

export type ExpressRequest = IncomingMessage & {
  app?: App;
  baseUrl?: string;
  route?: Route | undefined;
  params?: unknown;
  next?: unknown;
};

/** Where a request was when Express handed it to a route, or to a middleware. */
class Place {
  /** The route, or else the middleware's layer. */
  route: Route | undefined = undefined;
  layer: Layer | undefined = undefined;
  baseUrl = '';
  url = '';
  app: App | undefined = undefined;

  note({ baseUrl = '', url = '', app }: ExpressRequest): void {
    this.baseUrl = baseUrl;
    this.url = url;
    this.app = app;
  }
}

const templates = new WeakMap<Route | Layer, Map<string, string>>();

/** The router that `handler` is, or that it has as an app. */
export function routerOf(handler: unknown): Router | undefined {
  const { stack, set, handle } = Object(handler) as Record<string, unknown>;
  if (Array.isArray(stack)) return handler as Router;
  if (typeof set !== 'function' || typeof handle !== 'function') return undefined;
  // Reading `router` throws on Express 4.
  const app = handler as App;
  return app.lazyrouter ? app._router : app.router;
}

function stackOf(handler: unknown): Layer[] | undefined {
  return routerOf(handler)?.stack;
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
 * The route that Express chose for one request, or the mount whose middleware answered it. Express
 * restores `baseUrl`, `params` and `app` when an error leaves a router, so they are noted on the way in.
 */
export class ExpressRoute implements RouteSource {
  readonly routed = new Place();
  private mounted: Place | undefined = undefined;
  private params: unknown = undefined;
  hasError = false;
  private readonly firstApp: App | undefined;

  constructor(private readonly request: ExpressRequest) {
    this.firstApp = request.app;
    if (request.route !== undefined) this.note(request.route);
    Object.defineProperty(request, 'route', ROUTE_PROPERTY);
  }

  note(route: Route | undefined): void {
    this.routed.route = route;
    this.routed.note(this.request);
  }

  /** Express is about to call a layer's handler. */
  enter(layer: Layer): void {
    const { request, routed } = this;
    const { baseUrl = '' } = request;
    this.params = request.params;
    if (layer.route) this.hasError = false;
    if (
      baseUrl === '' ||
      layer.route ||
      (routed.route && baseUrl.length <= routed.baseUrl.length)
    ) {
      this.mounted = undefined;
      return;
    }
    this.mounted ??= new Place();
    this.mounted.layer = layer;
    this.mounted.note(request);
  }

  /** Holds on to the place of an error, and returns the request's input as it was there. */
  keepOnError(): object {
    this.hasError = true;
    const own = (name: string): unknown =>
      Object.getOwnPropertyDescriptor(this.request, name)?.value;
    return { params: this.params, query: own('query'), body: own('body') };
  }

  template(): string | undefined {
    const { mounted, routed } = this;
    // A middleware that passed the request on has had its `baseUrl` taken back.
    if (mounted && (this.hasError || mounted.baseUrl === this.request.baseUrl)) {
      return this.templateAt(mounted);
    }
    const { route } = routed;
    return route?.path !== undefined && this.isHandled(route) ? this.templateAt(routed) : undefined;
  }

  private templateAt(place: Place): string {
    const key = place.route ?? place.layer!;
    const cached = templates.get(key)?.get(place.baseUrl);
    if (cached !== undefined) return cached;

    const template = this.find(place);
    const cache = templates.get(key) ?? new Map<string, string>();
    if (cache.size < MAX_CACHED_PREFIXES && !Array.isArray(place.route?.path)) {
      templates.set(key, cache.set(place.baseUrl, template));
    }
    return template;
  }

  /** Express notes a route for HEAD even where the route has no handler for it. */
  private isHandled({ methods }: Route): boolean {
    if (this.request.method !== 'HEAD' || methods === undefined) return true;
    return Boolean(methods.head ?? methods.get ?? methods._all);
  }

  private find(place: Place): string {
    const path = place.baseUrl + place.url.replace(/^\w+:\/\/[^/]*|[?#].*/g, '');
    const apps = [...withParents(this.firstApp), ...withParents(place.app)];
    const root = stackOf(apps[0]) ?? [];
    return (
      search({ place, path, apps, guess: false }, root, 0, 0) ??
      search({ place, path, apps, guess: true }, root, 0, 0) ??
      joined(place.baseUrl === '' ? '' : '/*', place.route?.path ?? '')
    );
  }
}

interface Search {
  readonly place: Place;
  readonly path: string;
  readonly apps: App[];
  /** A mount whose router is hidden inside a function counts too; what lies behind it is `*`. */
  readonly guess: boolean;
}

/** Follows the mounts that match the path down to the place. */
function search(
  wanted: Search,
  stack: Layer[],
  taken: number,
  nesting: number,
): string | undefined {
  const { place, path, apps, guess } = wanted;
  const { route, baseUrl } = place;
  const rest = path.slice(taken) || '/';
  let guessed: string | undefined;
  for (const layer of stack) {
    if (route && layer.route === route && taken === baseUrl.length) return routePath(layer, rest);
    const mount = layer.route || nesting > MAX_NESTING ? undefined : mountAt(layer, rest);
    const reached = taken + (mount?.length ?? 0);
    if (mount === undefined || reached > baseUrl.length) continue;
    if (layer === place.layer && reached === baseUrl.length) return mount.template;
    // `app.use` hides a sub-app in a function; the request's own app says which one it was.
    const inner =
      layer.name === 'mounted_app'
        ? apps.filter((app) => app.parent && stackOf(app.parent) === stack).map(stackOf)
        : [stackOf(layer.handle)];
    for (const innerStack of inner) {
      const found = innerStack && search(wanted, innerStack, reached, nesting + 1);
      if (found !== undefined) return joined(mount.template, found);
    }
    if (guess && mount.length > 0) {
      guessed = joined(mount.template + (reached < baseUrl.length ? '/*' : ''), route?.path ?? '');
    }
  }
  return guessed;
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
    return routeOf(this).routed.route;
  },
  set(this: IncomingMessage, route: Route | undefined) {
    routeOf(this).note(route);
  },
};
