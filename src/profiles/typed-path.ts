import { homedir } from 'node:os';
import { isAbsolute, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { noticeOnce } from '../activity/notice.js';
import { workingFolder } from '../activity/working-folder.js';
import { isThere } from './is-there.js';

/** `${NAME}`, `${NAME:-default}`, `$NAME`, `%NAME%`, a `${` that is none of these, and `$$`. */
const VARIABLE = /\$\{(\w+)(?::-([^{}$]*))?\}|\$([a-z_]\w*)|%([a-z_]\w*)%|\$\{|\$\$/gi;

/**
 * The absolute form of a path as people type it for a shell, on any system. What cannot be meant
 * as it stands throws an error whose message completes the sentence "<key> …".
 */
export function resolveTypedPath(typed: string, folder: string): string {
  if (/\p{Cc}/u.test(typed)) {
    throw new Error(
      'holds a control character: \\t, \\r, \\n, \\b and \\f are escapes. Write the path with /.',
    );
  }
  if (/^file:\/\//i.test(typed)) return fileURLToPath(typed);
  const path = withVariables(withHome(withSlashes(typed)));
  // With no working directory it stays relative, and whoever opens it reports that.
  const hasStart = isAbsolute(path) || isAbsolute(folder) || workingFolder() !== undefined;
  return hasStart ? resolve(folder, path) : path;
}

function withSlashes(typed: string): string {
  if (process.platform !== 'win32' && /^([a-z]:[\\/]|\\\\)/i.test(typed)) {
    throw new Error('names a Windows drive or share, and this system is not Windows.');
  }
  return typed.replaceAll('\\', '/');
}

function withHome(path: string): string {
  if (/^~[^/]+\//.test(path)) {
    throw new Error("starts with another user's home folder. Write that folder in full.");
  }
  // The home folder's name is not to be searched for variables.
  return path.replace(/^~(?=\/|$)/, () => homedir().replaceAll('$', '$$$$'));
}

function withVariables(path: string): string {
  return path.replace(VARIABLE, (written, braced, fallback, bare, windows, at: number) => {
    if (written === '$$') return '$';
    const name: string | undefined = braced ?? bare ?? windows;
    const value = (name && process.env[name]?.trim()) || (fallback as string | undefined);
    if (value !== undefined) return at === 0 ? value.replace(/^~(?=\/|$)/, homedir) : value;
    // A path built in code may pass through a folder that really has such a name.
    const end = path.indexOf('/', at);
    if (isAbsolute(path) && end > 0 && isThere(path.slice(0, end))) return written;
    // Inside a name, as in `app-%DATE%.log`, it still makes a usable file.
    if (braced === undefined && name !== undefined && at > 0 && path[at - 1] !== '/') {
      noticeOnce(`${written} stays in the path ${path}, as no environment variable has that name.`);
      return written;
    }
    throw new Error(
      name === undefined
        ? 'has a ${ that is neither ${NAME} nor ${NAME:-default}.'
        : `uses ${written}, but the environment variable ${name} is not set. ` +
            `Set it, or give a default: \${${name}:-logs}.`,
    );
  });
}
