import { defineAspect } from 'overtime-apm';

const frozen = new WeakSet();

/** Makes an object refuse its `mutator` members. Unlike `Object.freeze`, it guards private state. */
export function freeze(object) {
  frozen.add(object);
  return object;
}

/** For the setters and methods that change an object. */
export const mutator = defineAspect({
  name: 'mutator',
  onEntry({ name, receiver }) {
    if (frozen.has(receiver)) throw new TypeError(`${name}: the object is frozen.`);
  },
});
