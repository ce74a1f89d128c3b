// Express has no hook between one handler and the next, so three methods of its router are patched.
import { whenLoaded } from '../activity/loaded-modules.js';
import { asOwnWork } from '../activity/own-work.js';
import { patch } from '../activity/patch.js';
import { exchangeOf, type Exchange } from './exchange.js';
import { FRAMEWORK_FILES } from './framework-files.js';
import type { Layer } from './express-layer.js';
import { ExpressRoute, routerOf, type ExpressRequest, type Router } from './express-route.js';

type Next = (error?: unknown) => unknown;
type Handle<This> = (this: This, request: ExpressRequest, response: unknown, next: Next) => unknown;
type HandleError = (this: Layer, error: unknown, ...rest: Parameters<Handle<Layer>>) => unknown;

const seenApps = new WeakSet<object>();
const seenRouters = new WeakSet<Router>();
/** The request that led to the patches had entered its router before them. */
let early: WeakRef<Exchange> | undefined;

/** Starts to follow the route, once Express has made the request its own. */
export function expressRouteOf(exchange: Exchange): ExpressRoute | undefined {
  const request: ExpressRequest = exchange.request;
  if (exchange.route === undefined && typeof request.app === 'function') {
    exchange.route = new ExpressRoute(request);
  }
  return exchange.route instanceof ExpressRoute ? exchange.route : undefined;
}

function noteError(request: ExpressRequest, error: unknown): void {
  const exchange = exchangeOf(request);
  if (exchange === undefined || !error || error === 'route' || error === 'router') return;
  exchange.noteError(error);
  if (exchange.route instanceof ExpressRoute && exchange.input.holder === request) {
    exchange.input.holder = exchange.route.keepOnError();
  }
}

function notingErrors(request: ExpressRequest, next: Next): Next {
  return (...args) => {
    noteError(request, args[0]);
    return next(...args);
  };
}

function aroundRequest(original: Handle<Layer>): Handle<Layer> {
  return function handleRequest(request, response, next) {
    const exchange = exchangeOf(request);
    if (exchange === undefined) return original.call(this, request, response, next);
    const route = expressRouteOf(exchange);
    // Express enters no route while an error is under way.
    if (route?.hasError && this.route) exchange.forgetError();
    route?.enter(this);
    if (early !== undefined && isEarly(exchange)) next = notingErrors(request, next);
    return exchange.isContextLost
      ? exchange.run(original, this, [request, response, next])
      : original.call(this, request, response, next);
  };
}

function isEarly(exchange: Exchange): boolean {
  const first = early!.deref();
  if (first === undefined || first.activity.outcome !== undefined) early = undefined;
  return first === exchange;
}

function aroundError(original: HandleError): HandleError {
  return function handleError(...args) {
    const [error, request] = args;
    noteError(request, error);
    const exchange = exchangeOf(request);
    return exchange?.isContextLost
      ? exchange.run(original, this, args)
      : original.apply(this, args);
  };
}

/** Parameter callbacks run between the layers, so each is given its context by itself. */
function followParameters(router: Router): void {
  seenRouters.add(router);
  for (const callbacks of Object.values(router.params ?? {})) {
    for (const [index, callback] of callbacks.entries()) {
      callbacks[index] = (...args) => {
        const exchange = exchangeOf(args[0]);
        return exchange?.isContextLost
          ? exchange.run(callback, undefined, args)
          : callback(...args);
      };
    }
  }
}

/** An error that no layer takes is seen only as it leaves the outermost router. */
function aroundRouter(original: Handle<Router>): Handle<Router> {
  return function handle(request, response, done) {
    if (!seenRouters.has(this)) asOwnWork(followParameters, this);
    const isOutermost = request.next === undefined && typeof done === 'function';
    return original.call(this, request, response, isOutermost ? notingErrors(request, done) : done);
  };
}

function patchRouter(router: Router | undefined): boolean {
  const layer = router?.stack[0];
  if (layer === undefined) return false;
  const isVersion4 = 'handle_request' in layer;
  return (
    patch(layer, isVersion4 ? 'handle_request' : 'handleRequest', aroundRequest) &&
    patch(layer, isVersion4 ? 'handle_error' : 'handleError', aroundError) &&
    patch(router, 'handle', aroundRouter)
  );
}

/** Follows the copy of Express that made `app`, if it is an app. This reaches into a bundle too. */
export function followExpressApp(app: object, underWay?: Exchange): void {
  if (seenApps.has(app)) return;
  seenApps.add(app);
  const router = asOwnWork(routerOf, app);
  if (router === undefined) return;
  if (!seenRouters.has(router)) asOwnWork(followParameters, router);
  if (asOwnWork(patchRouter, router) && underWay !== undefined) early = new WeakRef(underWay);
}

/** Follows every copy of Express, also where its app is called from inside another function. */
export function followExpress(): void {
  whenLoaded<{ Router(): { use(handler: () => void): Router } }>(
    FRAMEWORK_FILES.express,
    ({ exports }) => patchRouter(exports.Router().use(() => {})),
  );
}
