const patched = new WeakMap<object, Set<string>>();

type AnyMethod = (...args: never[]) => unknown;

/** The marks by which OpenTelemetry's instrumentations know their wrappers, and take them off. */
interface Wrapper {
  readonly __wrapped: true;
  readonly __original: unknown;
  __unwrap(): void;
}

/** Whether another tracer has wrapped this method, above our patch or beneath it. */
export function isWrapped(method: unknown): method is Wrapper {
  const marks = typeof method === 'function' ? (method as Partial<Wrapper>) : undefined;
  return marks?.__wrapped === true && typeof marks.__unwrap === 'function';
}

/** Above another tracer's wrapper, ours answers for it. When that is taken off, ours stays. */
function cover<Method extends AnyMethod>(
  owner: object,
  name: string,
  replace: (original: Method) => Method,
): boolean {
  const original = Reflect.get(owner, name) as Method;
  const ours = replace(original);
  if (isWrapped(original)) {
    const __unwrap = (): void => {
      if (Reflect.get(owner, name) !== ours) return;
      Reflect.set(owner, name, original);
      original.__unwrap();
      cover(owner, name, replace);
    };
    Object.assign(ours, { __wrapped: true, __original: original.__original, __unwrap });
  }
  return Reflect.set(owner, name, ours);
}

/**
 * Replaces a library's method, on whichever prototype of `target` has it, and only once. Says
 * whether it did so now: a method that is missing or frozen is left alone.
 */
export function patch<Method extends AnyMethod>(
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
  return cover(owner, name, replace);
}
