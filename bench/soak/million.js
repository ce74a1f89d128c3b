import { connect } from 'node:net';
import { setTimeout as pause } from 'node:timers/promises';
import { MB } from '../rig/figures.js';
import { load } from '../rig/load.js';
import { check, megabytes } from './check.js';
import { eventually, withServer } from './stage.js';

const STRETCHES = 20;
/** Of all requests, this share each is aborted, never ends, and fails. */
const TROUBLE_SHARE = 0.005;
const HELD_OPEN = 100;
/** Compiled code still grows a little. Over a million requests, this is about one byte each. */
const ALLOWED_GROWTH = MB;
/** A call that hangs is watched until its first report, at twice the threshold. */
const SETTLE_MS = 3000;

const settings = { level: 'info', recorder: true, sampling: { ratio: 0.1 } };

/** Sends requests on sockets of their own, and returns these once every handler has begun. */
async function begin(server, port, route, count) {
  const begun = async () => (await server.ask('begun'))[route];
  const wanted = (await begun()) + count;
  const sockets = Array.from({ length: count }, (_, id) => {
    const socket = connect(port, '127.0.0.1').on('error', () => {});
    socket.write(`GET /${route}/${id} HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n`);
    return socket;
  });
  if (await eventually(async () => (await begun()) >= wanted)) return sockets;
  throw new Error(`Requests to /${route} did not reach their handler.`);
}

async function sendStretch(server, port, requests) {
  const troubled = Math.ceil(requests * TROUBLE_SHARE);
  const amount = requests - 3 * troubled;
  const sendTrouble = async (route) =>
    (await begin(server, port, route, troubled)).forEach((socket) => socket.destroy());
  await Promise.all([
    load({ port, path: '/orders/1234', amount, connections: 32 }),
    ...['aborted', 'never', 'fail'].map(sendTrouble),
  ]);
}

async function settledBytes(server) {
  await pause(SETTLE_MS);
  await server.ask('flush');
  return server.ask('liveBytes');
}

async function run(server, requests) {
  const ports = [await server.ask('fastify'), await server.ask('express')];
  const held = [];
  for (const port of ports) held.push(...(await begin(server, port, 'never', HELD_OPEN / 2)));
  let early;
  for (let stretch = 1; stretch <= STRETCHES; stretch++) {
    await sendStretch(server, ports[stretch % 2], Math.ceil(requests / STRETCHES));
    if (stretch === STRETCHES / 10) early = await settledBytes(server);
  }
  const late = await settledBytes(server);
  const { orders, aborted, never, fail } = await server.ask('begun');
  check(
    orders + aborted + never + fail >= requests,
    'The requests were served',
    `${orders} in order, ${aborted} aborted, ${never} never-ending, ${fail} failing`,
  );
  check(
    late - early <= ALLOWED_GROWTH,
    `The heap grows by at most ${megabytes(ALLOWED_GROWTH)}`,
    `${megabytes(early)} after a tenth, ${megabytes(late)} at the end`,
  );

  for (const socket of held) socket.destroy();
  await settledBytes(server);
  const { recorder, exporters } = await server.ask('diagnostics');
  const { exported, dropped, pending } = exporters[0];
  check(
    recorder.heldRecords + recorder.heldSpans + pending + dropped === 0 && exported > orders,
    'Nothing is dropped or still held',
    `${exported} exported, ${dropped} dropped, ${pending} pending, ` +
      `${recorder.heldRecords} records and ${recorder.heldSpans} spans held`,
  );
}

/** A million requests on both frameworks, some aborted and some never-ending, leave the heap flat. */
export function million({ node, requests }) {
  return withServer({ node, settings }, (server) => run(server, requests));
}
