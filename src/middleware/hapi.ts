import type { IncomingMessage } from 'node:http';
import { whenLoaded } from '../activity/loaded-modules.js';
import { patch } from '../activity/patch.js';
import { exchangeOf } from './exchange.js';
import { FRAMEWORK_FILES } from './framework-files.js';

/** The little of hapi's request that we use. */
interface Request {
  readonly raw: { readonly req: IncomingMessage };
  readonly route: { readonly method: string; readonly path: string };
}

type Generate = (this: unknown, ...args: unknown[]) => Request;
type SetResponse = (this: Request, response: { readonly isBoom?: boolean } | null) => unknown;

/** hapi answers what matches nothing from routes of its own. */
function templateOf({ route }: Request): string | undefined {
  return route.method === '_special' ? undefined : route.path;
}

function aroundGenerate(original: Generate): Generate {
  return function generate(...args) {
    const request = original.apply(this, args);
    const exchange = exchangeOf(request.raw.req);
    if (exchange === undefined) return request;
    exchange.route ??= { template: () => templateOf(request) };
    exchange.input.holder = request;
    return request;
  };
}

/** Every error becomes the response for a moment, also one that `onPreResponse` then replaces. */
function aroundSetResponse(original: SetResponse): SetResponse {
  return function _setResponse(response) {
    if (response?.isBoom) exchangeOf(this.raw.req)?.noteError(response);
    return original.call(this, response);
  };
}

export function followHapi(): void {
  whenLoaded<{ prototype: object }>(FRAMEWORK_FILES.hapi, ({ exports }) => {
    patch(exports, 'generate', aroundGenerate);
    patch(exports.prototype, '_setResponse', aroundSetResponse);
  });
}
