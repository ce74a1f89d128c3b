import { StrictStore } from '../../test/support/strict-store.js';
import { accept } from '../rig/receiver.js';

/**
 * The tests' strict back end, which knows each span and log by its span's id, so that none counts
 * twice. While `fault` is set it answers instead: for one signal if it names one, or else for all.
 */
export class Collector {
  fault = undefined;
  store = new StrictStore();
  refusals = [];
  repeated = 0;
  ids = { traces: new Set(), logs: new Set() };

  /** Without `keepsIds` it holds nothing of spans and logs, however many come. */
  constructor({ keepsIds = false } = {}) {
    this.keepsIds = keepsIds;
  }

  handle = (request, response, chunks) => {
    const signal = request.url.slice('/v1/'.length);
    const { answer, only = signal } = this.fault ?? {};
    if (answer !== undefined && only === signal) return answer(request, response);
    try {
      const items = this.store.take(signal, request.headers, Buffer.concat(chunks));
      if (this.keepsIds && signal !== 'metrics') this.note(this.ids[signal], items);
      accept(request, response);
    } catch ({ status = 400, message }) {
      this.refusals.push(message);
      response.writeHead(status).end(message);
    }
  };

  note(ids, items) {
    for (const { spanId } of items) {
      if (ids.has(spanId)) this.repeated++;
      ids.add(spanId);
    }
  }

  get delivered() {
    const { traces, logs } = this.ids;
    return { traces: traces.size, logs: logs.size, metrics: this.store.pointCount };
  }

  forget() {
    this.ids = { traces: new Set(), logs: new Set() };
    this.repeated = 0;
  }
}
