// As much of MongoDB's wire protocol as its driver needs. No real server can be had from npm or apt.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { BSON } from 'mongodb';
import { onTestFinished } from 'vitest';

const [OP_REPLY, OP_QUERY, OP_MSG] = [1, 2004, 2013];
const HEADER = 16;
const MORE_TO_COME = 2;

const HELLO = {
  helloOk: true,
  ismaster: true,
  isWritablePrimary: true,
  minWireVersion: 0,
  maxWireVersion: 25,
  maxBsonObjectSize: 16_777_216,
  maxMessageSizeBytes: 48_000_000,
  maxWriteBatchSize: 100_000,
  logicalSessionTimeoutMinutes: 30,
};

export function cursor(rows, id = 0, batch = 'firstBatch') {
  return { cursor: { id: BSON.Long.fromNumber(id), ns: 'shop.users', [batch]: rows } };
}

function usualAnswer(command) {
  if (command.hello || command.ismaster) return HELLO;
  if (command.saslStart) return { conversationId: 1, done: true };
  if (command.find || command.aggregate) return cursor([{ name: 'Ann' }]);
  return { n: command.documents?.length ?? 1 };
}

const sized = (bytes, at) => bytes.subarray(at, at + bytes.readInt32LE(at));

function commandIn(message, isLegacy) {
  // A legacy query has flags, a namespace and two counts before its command.
  if (isLegacy) return BSON.deserialize(sized(message, message.indexOf(0, HEADER + 4) + 9));
  // A message has flags and then sections: the command, and named lists that belong in it.
  const command = {};
  for (let at = HEADER + 4; at < message.length; at += 1 + message.readInt32LE(at + 1)) {
    const section = sized(message, at + 1);
    if (message[at] === 0) Object.assign(command, BSON.deserialize(section));
    else {
      const nameEnd = section.indexOf(0, 4);
      const list = (command[section.toString('utf8', 4, nameEnd)] = []);
      for (let next = nameEnd + 1; next < section.length; next += section.readInt32LE(next)) {
        list.push(BSON.deserialize(sized(section, next)));
      }
    }
  }
  return command;
}

function replyTo(message, isLegacy, document) {
  const head = Buffer.alloc(HEADER + (isLegacy ? 20 : 5));
  const body = BSON.serialize({ ok: 1, ...document });
  head.writeInt32LE(head.length + body.length, 0);
  head.writeInt32LE(message.readInt32LE(4), 8);
  head.writeInt32LE(isLegacy ? OP_REPLY : OP_MSG, 12);
  if (isLegacy) head.writeInt32LE(1, HEADER + 16);
  return Buffer.concat([head, body]);
}

/** A server for one test. `answer(command)` gives a reply, or nothing for the usual one. */
export async function mongoMock(answer = () => undefined) {
  const commands = [];
  const sockets = new Set();
  async function respond(socket, message) {
    const isLegacy = message.readInt32LE(12) === OP_QUERY;
    const command = commandIn(message, isLegacy);
    commands.push(Object.keys(command)[0]);
    const document = (await answer(command, socket)) ?? usualAnswer(command);
    if (!isLegacy && message.readInt32LE(HEADER) & MORE_TO_COME) return;
    socket.write(replyTo(message, isLegacy, document));
  }
  const server = createServer({ noDelay: true }, (socket) => {
    let pending = Buffer.alloc(0);
    sockets.add(socket.on('error', () => socket.destroy()));
    socket.on('data', (chunk) => {
      pending = Buffer.concat([pending, chunk]);
      while (pending.length >= HEADER && pending.length >= pending.readInt32LE(0)) {
        void respond(socket, pending.subarray(0, pending.readInt32LE(0)));
        pending = pending.subarray(pending.readInt32LE(0));
      }
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  const { port } = server.address();
  return { url: `mongodb://127.0.0.1:${port}/shop`, port, commands };
}
