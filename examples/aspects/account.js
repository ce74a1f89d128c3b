// This class knows of no aspect. The rules in postsharp.config.json apply them.
import { setTimeout as delay } from 'node:timers/promises';

export class Account {
  #balance = 0;
  #owner = '';

  get balance() {
    return this.#balance;
  }

  get owner() {
    return this.#owner;
  }

  set owner(name) {
    this.#owner = name;
  }

  /** Two deposits that overlapped would lose one. */
  async deposit(amount) {
    const balance = this.#balance;
    await delay(5);
    this.#balance = balance + amount;
  }

  async printStatement() {
    await delay(5);
    return `${this.#owner}: ${this.#balance}`;
  }
}
