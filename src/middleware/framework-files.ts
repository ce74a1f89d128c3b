import type { LibraryFile } from '../activity/loaded-modules.js';

/** The files of frameworks that we follow as they are loaded. The bundler plugin reads this too. */
export const FRAMEWORK_FILES = {
  express: { name: 'express', file: 'lib/express.js', majors: [4, 5] },
  graphql: { name: 'graphql', file: 'execution/execute.js', majors: [15, 17] },
  hapi: { name: '@hapi/hapi', file: 'lib/request.js', majors: [20, 21] },
  koa: { name: 'koa', file: 'lib/application.js', majors: [2, 3] },
  koaCompose: { name: 'koa-compose', file: 'index.js', majors: [3, 4] },
  koaContext: { name: 'koa', file: 'lib/context.js', majors: [2, 3] },
  nest: { name: '@nestjs/core', file: 'exceptions/exceptions-handler.js', majors: [9, 12] },
} as const satisfies Record<string, LibraryFile>;
