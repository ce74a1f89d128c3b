import { existsSync } from 'node:fs';

/** `existsSync`, which under Node's permission model throws for a path that may not be read. */
export function isThere(path: string): boolean {
  try {
    return existsSync(path);
  } catch {
    return false;
  }
}
