import { noticeOnce } from '../activity/notice.js';
import { currentActivity, requestId } from '../aspects/activity-handle.js';
import { awaited } from '../aspects/awaited.js';
import { bindActivity, extractContext, injectContext } from '../aspects/carry-context.js';
import { defineAspect } from '../aspects/define-aspect.js';
import { log } from '../aspects/log.js';
import { getLogger } from '../aspects/logger.js';
import { WeavingStatus } from '../aspects/weaving-status.js';
import { withActivity } from '../aspects/with-activity.js';
import { serveWovenCode, type WovenFunction } from '../aspects/woven-code.js';
import { WovenSite } from '../aspects/woven-site.js';
import { wrap } from '../aspects/wrap.js';
import { bridgeExporter } from '../exporters/opentelemetry/exporter.js';
import { traceServers } from '../middleware/automatic.js';
import { errorMiddleware, middleware } from '../middleware/express.js';
import { addPluginHooks, genReqId, onError, onRequest } from '../middleware/fastify-hooks.js';
import { honoMiddleware } from '../middleware/hono-middleware.js';
import { currentRequest } from '../middleware/request-handle.js';
import { install, type Installed } from './install.js';
import { VERSION } from '../activity/version.js';

const RUNTIME = Symbol.for('overtime-apm.runtime');

const functions = {
  awaited,
  bindActivity,
  bridgeExporter,
  currentActivity,
  currentRequest,
  defineAspect,
  errorMiddleware,
  extractContext,
  fastify: { addPluginHooks, genReqId, onError, onRequest },
  getLogger,
  honoMiddleware,
  injectContext,
  log,
  middleware,
  requestId,
  traceServers,
  withActivity,
  wrap,
};

/** All that has state. Members may be added, but none changed: other versions call them. */
export type Runtime = typeof functions & {
  readonly version: string;
  readonly installation: Installed;
  readonly weaving: WeavingStatus;
  /** Woven code calls this once for each function, through the global. */
  wovenSite(woven: WovenFunction): WovenSite;
};

function shared(): Runtime {
  const first = (globalThis as { [RUNTIME]?: Runtime })[RUNTIME];
  if (first !== undefined) {
    if (first.version !== VERSION) {
      noticeOnce(
        `Versions ${first.version} and ${VERSION} are both installed. ${first.version} was loaded first, and serves both.`,
      );
    }
    return first;
  }
  const installation = install();
  const weaving = new WeavingStatus(() => installation.config.apply);
  const wovenSite = (woven: WovenFunction): WovenSite => {
    weaving.noteWoven(woven.file);
    return new WovenSite(woven);
  };
  const value: Runtime = { ...functions, version: VERSION, installation, weaving, wovenSite };
  weaving.watch();
  Object.defineProperty(globalThis, RUNTIME, { value, configurable: true });
  return value;
}

/**
 * The runtime of the first copy of the package that this thread loaded. Every entry point goes
 * through it, so `import`, `require` and a second installed copy share one state.
 */
export const runtime: Runtime = shared();

serveWovenCode(runtime.wovenSite);
