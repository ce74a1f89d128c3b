// No line here or in host.js writes to the log. The rule in postsharp.config.json does that.
import { setTimeout as delay } from 'node:timers/promises';
import { wrap } from 'overtime-apm';
import { actor } from '../actor.js';
import { immutable } from '../immutable.js';
import { Model } from '../model.js';

export class Settings extends Model {
  sender = 'shop@example.com';
  connectMs = 150;
}

export const Letter = immutable(
  class Letter {
    constructor(to, text) {
      this.to = to;
      this.text = text;
    }
  },
);

export class Store extends Model {
  running = false;
  letters = [];

  async start(settings) {
    await delay(settings.connectMs);
    this.running = true;
  }

  async save(letter) {
    if (!this.running) throw new Error('The store is not running.');
    await delay(5);
    return this.letters.push(letter);
  }

  async stop() {
    this.running = false;
  }
}

export class Mailer extends Model {
  running = false;
  #store;
  #sender;

  constructor(store) {
    super();
    this.#store = store;
  }

  async start(settings) {
    this.#sender = settings.sender;
    this.running = true;
  }

  async send(letter) {
    if (!this.running) throw new Error('The mailer is not running.');
    const number = await this.#store.save(letter);
    return `letter ${number} from ${this.#sender}`;
  }

  /** As an actor, it sends the letters that are already queued before it gets here. */
  async stop() {
    this.running = false;
  }
}

wrap(Store, actor);
wrap(Mailer, actor);
