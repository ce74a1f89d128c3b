// Finds a module of Node's own without loading it, as loading an experimental one prints a warning.
import { asOwnWork } from './own-work.js';

/**
 * Calls `found` once the application has loaded `node:<name>`, by whatever means. Node has no event
 * for that, but it appends to a list, and a write to a new index passes through the list's prototype.
 */
export function whenBuiltinLoaded<Exports>(name: string, found: (exports: Exports) => void): void {
  const { moduleLoadList: list } = process as { moduleLoadList?: unknown };
  if (!Array.isArray(list)) return;
  const entry = `NativeModule ${name}`;
  const offer = (): void => found(process.getBuiltinModule(`node:${name}`) as Exports);
  if (list.includes(entry)) return offer();

  const before = Reflect.getPrototypeOf(list)!;
  const watcher: object = new Proxy(before, {
    set(target, key, value, receiver) {
      const isSet = Reflect.set(target, key, value, receiver);
      if (value !== entry) return isSet;
      if (Reflect.getPrototypeOf(list) === watcher) Reflect.setPrototypeOf(list, before);
      asOwnWork(offer);
      return isSet;
    },
  });
  Reflect.setPrototypeOf(list, watcher);
}
