// NestJS answers errors itself, so neither Express nor Fastify ever sees them.
import type { IncomingMessage } from 'node:http';
import { dirname, join } from 'node:path';
import { isKnownVersion, manifestIn, whenLoaded } from '../activity/loaded-modules.js';
import { patch } from '../activity/patch.js';
import { exchangeOf } from './exchange.js';
import { FRAMEWORK_FILES } from './framework-files.js';

const HANDLER = FRAMEWORK_FILES.nest;
const ADAPTER = /[\\/]@nestjs[\\/]platform-(?:express|fastify)[\\/]/;
const FRAMES_READ = 16;

interface HandlerModule {
  readonly ExceptionsHandler?: { readonly prototype: object };
}

interface Host {
  getArgByIndex(index: 0): (IncomingMessage & { raw?: IncomingMessage }) | undefined;
}

type Next = (this: unknown, exception: unknown, host: Host | undefined) => unknown;

function aroundNext(original: Next): Next {
  return function next(exception, host) {
    const request = host?.getArgByIndex?.(0);
    (exchangeOf(request) ?? exchangeOf(request?.raw))?.noteError(exception);
    return original.call(this, exception, host);
  };
}

function patchHandler({ ExceptionsHandler }: HandlerModule): void {
  patch(ExceptionsHandler?.prototype, 'next', aroundNext);
}

function callingFiles(): string[] {
  // oxlint-disable-next-line typescript/unbound-method
  const { prepareStackTrace, stackTraceLimit } = Error;
  try {
    Reflect.set(Error, 'stackTraceLimit', FRAMES_READ);
    Reflect.set(Error, 'prepareStackTrace', (_error: Error, frames: NodeJS.CallSite[]) =>
      frames.map((frame) => frame.getFileName() ?? ''),
    );
    const files: unknown = new Error().stack;
    return Array.isArray(files) ? (files as string[]) : [];
  } finally {
    Reflect.set(Error, 'prepareStackTrace', prepareStackTrace);
    Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
  }
}

/**
 * From version 12 NestJS is made of ES modules, which no cache shows. If its adapter is what is
 * making a server now, it has been loaded, and `require` only hands over what is there.
 */
export function followNestIfCalling(): void {
  const adapter = callingFiles().find((file) => ADAPTER.test(file));
  if (adapter === undefined) return;
  const load = process.getBuiltinModule('node:module').createRequire(adapter);
  const folder = dirname(load.resolve(HANDLER.name));
  if (!isKnownVersion(HANDLER, manifestIn(folder))) return;
  patchHandler(load(join(folder, HANDLER.file)) as HandlerModule);
}

export function followNest(): void {
  whenLoaded<HandlerModule>(HANDLER, ({ exports }) => patchHandler(exports));
}
