import { wrap } from 'overtime-apm';
import { Aggregatable } from '../aggregatable.js';
import { freeze } from '../freezable.js';
import { immutable } from '../immutable.js';
import { Model } from '../model.js';
import { synchronized } from '../synchronized.js';

/**
 * What a service is given: the public fields of the settings, with the data in them frozen too.
 * A log shows this copy, where it would show a model or one of its arrays as `[Proxy]`.
 */
const FrozenSettings = immutable(
  class FrozenSettings {
    constructor(settings) {
      for (const [key, value] of Object.entries(settings)) {
        this[key] = Array.isArray(value) ? [...value] : value;
      }
    }
  },
);

/** Starts its services in order, once, and stops them in reverse. */
export class Host extends Aggregatable {
  static children = ['settings', 'services'];
  /** Why the host cannot be started, once that is so. */
  #refusal;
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
    if (this.#refusal) throw new Error(this.#refusal);
    const settings = new FrozenSettings(this.settings);
    this.#refusal = 'A host can be started only once.';
    freeze(this.settings);
    Object.freeze(this.services);
    try {
      for (const service of this.services) {
        await service.start(settings);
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
      this.#refusal = 'This host has been disposed of.';
      await super[Symbol.asyncDispose]();
    }
  }
}

// A stop that arrives during the start waits for it.
wrap(Host, synchronized);
