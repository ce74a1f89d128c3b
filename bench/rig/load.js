import autocannon from 'autocannon';

/** Sends exactly `amount` GET requests to a loopback port. Any answer but a 2xx is an error. */
export async function load({ port, path, amount, connections }) {
  const latencies = new Float64Array(amount);
  let answered = 0;
  const start = performance.now();
  let end = start;
  const run = autocannon({
    url: `http://127.0.0.1:${port}${path}`,
    connections: Math.min(connections, amount),
    amount,
    timeout: 30,
    bailout: 1,
    // It notices that it is done only when it takes a sample.
    sampleInt: 20,
  });
  // Its own histogram has whole milliseconds, which is too coarse here.
  run.on('response', (_client, _status, _bytes, ms) => {
    latencies[answered++] = ms;
    if (answered === amount) end = performance.now();
  });
  const { '2xx': succeeded, errors, non2xx } = await run;
  if (succeeded !== amount || errors > 0) {
    throw new Error(
      `${succeeded} of ${amount} requests succeeded (${non2xx} not 2xx, ${errors} errors).`,
    );
  }
  return {
    perSecond: amount / ((end - start) / 1000),
    p99Ms: latencies.sort()[Math.ceil(amount * 0.99) - 1],
  };
}
