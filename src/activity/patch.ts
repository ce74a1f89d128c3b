const patched = new WeakMap<object, Set<string>>();

/**
 * Replaces a library's method, on whichever prototype of `target` has it, and only once. Says
 * whether it did so now: a method that is missing or frozen is left alone.
 */
export function patch<Method extends (...args: never[]) => unknown>(
  target: unknown,
  name: string,
  replace: (original: Method) => Method,
): boolean {
  let owner = Object(target) as object | null;
  while (owner !== null && !Object.hasOwn(owner, name)) owner = Reflect.getPrototypeOf(owner);
  const original: unknown = owner && Reflect.get(owner, name);
  if (owner === null || typeof original !== 'function') return false;
  const names = patched.get(owner) ?? new Set();
  if (names.has(name)) return false;
  patched.set(owner, names.add(name));
  return Reflect.set(owner, name, replace(original as Method));
}
