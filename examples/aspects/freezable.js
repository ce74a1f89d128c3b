import { defineAspect } from 'overtime-apm';

const frozen = new WeakSet();

/** The key of a method that `freeze` calls, in which an object freezes its parts. */
export const onFreeze = Symbol('onFreeze');

/** Makes an object refuse its `mutator` members. Unlike `Object.freeze`, it guards private state. */
export function freeze(object) {
  if (frozen.has(object)) return object;
  frozen.add(object);
  object[onFreeze]?.();
  return object;
}

export function refuseIfFrozen(name, object) {
  if (frozen.has(object)) throw new TypeError(`${name}: the object is frozen.`);
}

/** For the setters and methods that change an object. */
export const mutator = defineAspect({
  name: 'mutator',
  onEntry: ({ name, receiver }) => refuseIfFrozen(name, receiver),
});
