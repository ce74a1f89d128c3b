import { whenLoaded } from '../../activity/loaded-modules.js';
import { asOwnWork } from '../../activity/own-work.js';
import type { Driver } from './driver.js';
import { betterSqlite3 } from './drivers/better-sqlite3.js';
import { ioredis } from './drivers/ioredis.js';
import { knex } from './drivers/knex.js';
import { mongodb } from './drivers/mongodb.js';
import { mysql2 } from './drivers/mysql2.js';
import { nodeRedis } from './drivers/node-redis.js';
import { nodeSqlite } from './drivers/node-sqlite.js';
import { pg } from './drivers/pg.js';
import { postgres } from './drivers/postgres.js';
import { sequelize } from './drivers/sequelize.js';

const DRIVERS: readonly Driver[] = [
  ...[pg, postgres, mysql2, knex, sequelize],
  ...[ioredis, nodeRedis, betterSqlite3, nodeSqlite, mongodb],
];

/** The bundler plugin reads this too. */
export const DRIVER_FILES = DRIVERS.flatMap(({ files = [] }) => files);

let isStarted = false;

/** Hooks each driver that the application has loaded or will load. The hooks read the settings. */
export function traceDatabases(): void {
  if (isStarted) return;
  isStarted = true;
  for (const file of DRIVER_FILES) whenLoaded(file, ({ exports }) => file.instrument(exports));
  for (const { start } of DRIVERS) if (start !== undefined) asOwnWork(start);
}
