import { wrap } from 'overtime-apm';

/** Calls the inventory service. `fetch` needs no wrapping to be timed and to carry the request id. */
export class InventoryClient {
  #base;

  constructor(base = 'http://127.0.0.1:4001') {
    this.#base = base;
  }

  async stockOf(sku) {
    return this.#json(await fetch(`${this.#base}/stock/${encodeURIComponent(sku)}`));
  }

  async reserve(items) {
    const response = await fetch(`${this.#base}/reservations`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ items }),
    });
    return this.#json(response);
  }

  async #json(response) {
    const body = await response.json();
    if (!response.ok) throw new Error(`Inventory answered ${response.status}: ${body.message}`);
    return body;
  }
}

wrap(InventoryClient);
