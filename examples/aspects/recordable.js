// Undo and redo for a model and its children. It restores what model.js sees, so a #private field
// is the place for what must not be recorded.
//
// One step is one outermost public call, with its awaits and the calls that it starts, or one
// assignment from outside. A call that throws leaves a step with what it had changed. Async calls
// that overlap are split into more steps, since changes can only be undone in order.
import { descendantsOf, lineageOf } from './aggregatable.js';
import { refuseIfFrozen } from './freezable.js';
import { events, Model, operate, validate } from './model.js';

const byRoot = new WeakMap();
/** A removed child is recorded until it has another parent, because undo may bring it back. */
const byFormerChild = new WeakMap();

events.on('change', (change) => {
  const lineage = lineageOf(change.model);
  const root = lineage.find((each) => byRoot.has(each));
  (byRoot.get(root) ?? byFormerChild.get(lineage.at(-1)))?.(change);
});

export class Recorder {
  #done = [];
  #undone = [];

  /** Records from now on, and keeps the latest `limit` steps. */
  constructor(root, { limit = 100 } = {}) {
    if (!(root instanceof Model)) throw new TypeError('A Recorder needs a Model to record.');
    if (byRoot.has(root)) throw new Error(`This ${root.constructor.name} already has a Recorder.`);
    if (!(limit >= 1)) throw new RangeError('The limit of a Recorder must be at least 1.');
    const follow = (parent) => {
      for (const child of descendantsOf(parent)) byFormerChild.set(child, record);
    };
    const record = ({ operation, ...change }) => {
      if (this.#done.at(-1)?.operation !== operation) this.#done.push({ operation, changes: [] });
      this.#done.at(-1).changes.push(change);
      if (this.#done.length > limit) this.#done.shift();
      this.#undone = [];
      follow(change.model);
    };
    byRoot.set(root, record);
    follow(root);
  }

  /** The names of the steps that can be undone, oldest first. */
  get steps() {
    return this.#done.map(({ operation }) => operation.name);
  }

  /** Takes back the latest step and returns its name, or `undefined` if there is none. */
  undo() {
    return this.#replay('undo', this.#done, this.#undone);
  }

  redo() {
    return this.#replay('redo', this.#undone, this.#done);
  }

  #replay(direction, from, to) {
    if (from.length === 0) return undefined;
    const { operation, changes } = from.at(-1);
    const refusal = `Cannot ${direction} ${operation.name}`;
    if (operation.running > 0) throw new Error(`${refusal}: it is still running.`);
    const models = new Set(changes.map(({ model }) => model));
    for (const model of models) refuseIfFrozen(refusal, model);
    const apply = (way) => {
      for (const change of way === 'undo' ? changes.toReversed() : changes) change[way]();
      for (const model of models) model[validate]();
    };
    operate(direction, changes[0].model, () => {
      try {
        apply(direction);
      } catch (error) {
        // Such as a child that has found another parent since.
        apply(direction === 'undo' ? 'redo' : 'undo');
        throw error;
      }
      to.push(from.pop());
      for (const model of models) events.emit('touch', model);
    });
    return operation.name;
  }
}
