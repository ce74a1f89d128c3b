import { Socket } from 'node:net';

/** Ends the process before it connects to anything but `endpoint`, whatever a tracer defaults to. */
export function confineTo(endpoint) {
  const allowed = new URL(endpoint).host;
  const { connect } = Socket.prototype;
  Socket.prototype.connect = function (...args) {
    // `net.connect` passes its normalised arguments as one array.
    const [{ host, port, path }] = args.flat();
    const target = path ?? `${host}:${port}`;
    if (target === allowed) return connect.apply(this, args);
    console.error(new Error(`A connection to ${target} was stopped; only ${allowed} is allowed.`));
    process.exit(1);
  };
}
