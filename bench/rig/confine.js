import { Socket } from 'node:net';

/** Ends the process before it connects to anything but `urls`, whatever a tracer defaults to. */
export function confineTo(...urls) {
  const allowed = urls.map((url) => new URL(url).host);
  const { connect } = Socket.prototype;
  Socket.prototype.connect = function (...args) {
    // `net.connect` passes its normalised arguments as one array, and pg a port and a host.
    const [first, second] = args.flat();
    const { host, port, path } = typeof first === 'object' ? first : { port: first, host: second };
    const target = path ?? `${host}:${port}`;
    if (allowed.includes(target)) return connect.apply(this, args);
    console.error(new Error(`A connection to ${target} was stopped; only ${allowed} is allowed.`));
    process.exit(1);
  };
}
