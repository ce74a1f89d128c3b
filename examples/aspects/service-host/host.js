import { wrap } from 'overtime-apm';
import { Aggregatable } from '../aggregatable.js';
import { freeze } from '../freezable.js';
import { Model } from '../model.js';
import { synchronized } from '../synchronized.js';

/** Starts its services in order, once, and stops them in reverse. */
export class Host extends Aggregatable {
  static children = ['settings', 'services'];
  #used = false;
  #started = [];

  constructor(settings, services) {
    super();
    if (!(settings instanceof Model)) throw new TypeError('Settings must be a Model to be frozen.');
    this.settings = settings;
    this.services = services;
  }

  get ready() {
    return this.services.every((service) => service.running);
  }

  /** If a service fails to start, those before it are stopped again. */
  async start() {
    if (this.#used) throw new Error('A host can be started only once.');
    this.#used = true;
    freeze(this.settings);
    Object.freeze(this.services);
    try {
      for (const service of this.services) {
        await service.start(this.settings);
        this.#started.push(service);
      }
    } catch (error) {
      await this.stop().catch((failure) => {
        throw new AggregateError([error, ...failure.errors], 'The host failed to start and stop.');
      });
      throw error;
    }
  }

  /** A service that fails to stop does not keep the others running. */
  async stop() {
    const errors = [];
    for (const service of this.#started.splice(0).reverse()) {
      try {
        await service.stop();
      } catch (error) {
        errors.push(error);
      }
    }
    if (errors.length > 0) throw new AggregateError(errors, 'Not every service has stopped.');
  }

  async [Symbol.asyncDispose]() {
    try {
      await this.stop();
    } finally {
      await super[Symbol.asyncDispose]();
    }
  }
}

// A stop that arrives during the start waits for it.
wrap(Host, synchronized);
