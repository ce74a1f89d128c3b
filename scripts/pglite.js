// Postgres inside this process, on a loopback port. It has one session, so nothing waits for a lock.
import { PGlite } from '@electric-sql/pglite';
import { PGLiteSocketServer } from '@electric-sql/pglite-socket';

export async function startPglite() {
  const db = await PGlite.create();
  const server = new PGLiteSocketServer({ db, host: '127.0.0.1', port: 0, maxConnections: 50 });
  await server.start();
  const stop = () => server.stop().then(() => db.close());
  return { url: `postgres://postgres@${server.getServerConn()}/postgres`, stop, isStandIn: true };
}
