// The programs that only build or start an application, and that `NODE_OPTIONS` reaches too.
import { realpathSync } from 'node:fs';

const names = (list: string): Set<string> => new Set(list.trim().split(/\s+/));

/** By the names of their packages and of their binaries. The application never runs in them. */
const TOOLS = names(`
  npm npx pnpm pnpx yarn yarnpkg @yarnpkg/cli-dist corepack overtime overtime-apm
  cross-env cross-env-shell dotenv dotenv-cli dotenvx @dotenvx/dotenvx env-cmd concurrently
  npm-run-all npm-run-all2 run-p run-s turbo nx lerna wireit wait-on rimraf del-cli shx copyfiles
  nodemon tsx tsc-watch chokidar-cli onchange pm2 pm2-runtime forever
  typescript tsc tsgo tsc-alias nest @nestjs/cli swc @swc/cli babel @babel/cli esbuild tsup tsdown
  rollup rolldown webpack webpack-cli vite parcel gulp gulp-cli grunt ng @angular/cli react-scripts
  tailwindcss postcss-cli sass eslint oxlint prettier biome @biomejs/biome husky
  prisma knex sequelize sequelize-cli typeorm drizzle-kit pino-pretty bunyan
`);

/** They load the project's code into their own process, and their own code is of no interest. */
const HOSTS = names(`
  ts-node ts-node-esm ts-node-dev tsnd node-dev babel-node @babel/node vite-node jiti esno
  fastify fastify-cli next nuxt nuxi astro remix-serve @remix-run/serve strapi @strapi/strapi
  moleculer moleculer-runner sails egg-bin egg-scripts serverless mocha jest vitest ava
  functions-framework @google-cloud/functions-framework pm2
`);

/** A package manager may be a single file anywhere, as `.yarn/releases/yarn-4.1.0.cjs` is. */
const LAUNCHER_FILE =
  /[\\/](p?np[mx]|yarn|corepack|tsx|nodemon|pm2|cross-env)(-cli|-\d[\w.-]*)?(\.[cm]?js)?$|[\\/]tsx[\\/]dist[\\/]cli\.mjs$/;
/** PM2 runs each application inside one of these. */
const PM2_CONTAINER = /[\\/]ProcessContainer\w*\.js$/;

export function isTool(name: string): boolean {
  return TOOLS.has(name);
}

export function isHost(name: string): boolean {
  return HOSTS.has(name);
}

/** The installed package that a path lies in. */
export function packageOf(path: string): string | undefined {
  const name = /^(?:.*[\\/])?node_modules[\\/]((?:@[^\\/]+[\\/])?[^\\/.][^\\/]*)/.exec(path)?.[1];
  return name?.replace('\\', '/');
}

/** Node leaves a link such as `node_modules/.bin/tsc` in `process.argv`. */
export function realPath(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return path;
  }
}

/** The name of the tool whose main script this is, if it is one. */
export function toolAt(script: string): string | undefined {
  if (PM2_CONTAINER.test(script)) return undefined;
  const real = realPath(script);
  const owner = packageOf(real);
  if (owner !== undefined && isTool(owner)) return owner;
  const launcher = LAUNCHER_FILE.exec(real) ?? LAUNCHER_FILE.exec(script);
  return launcher === null ? undefined : (launcher[1] ?? 'tsx');
}
