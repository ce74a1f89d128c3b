import { isRevealed, wordsOf } from './names.js';

const SECRET_WORK =
  /^(?:passw(?:or)?ds?|passphrase|pwd?|(?:re)?hash(?:e[sdr]|ing)?|(?:en|de|b|s)?crypt(?:o|ed|er|or|ion|ing|js|ography)?|(?:de)?cipher|argon|pbkdf|hkdf|hmac|salt)$/;

const COMPARES =
  /^(?:compare|verify|check|match(?:es)?|valid(?:ate)?|equals?|same|correct|authenticate|login)$/;
const STORED_FORM = /^(?:hash(?:e[sd])?|digest|salt|encrypted)$/;

function speaksOfSecrets(name: string): boolean {
  return !isRevealed(name) && wordsOf(name).some((word) => SECRET_WORK.test(word));
}

/**
 * Whether a function's name, its file's or that file's folder's speaks of passwords, hashing or
 * encryption. There a secret goes by names such as `value` and `text`.
 */
export function isSecretPlace(name: string, file = ''): boolean {
  if (isRevealed(name)) return false;
  const path = file.split(/[\\/]/);
  const inPackage = path.lastIndexOf('node_modules');
  const fileName = path.at(-1)!.replace(/\.\w+$/, '');
  const packageName = inPackage < 0 ? '' : path[inPackage + 1]!;
  return [...name.split('.'), fileName, path.at(-2) ?? '', packageName].some(speaksOfSecrets);
}

/** Whether a function is like `compare(value, hash)`. The `hash` of `getCommit` is ordinary input. */
export function comparesWithHash(name: string, parameters: readonly string[]): boolean {
  const has = (text: string, pattern: RegExp): boolean =>
    !isRevealed(text) && wordsOf(text).some((word) => pattern.test(word));
  return has(name, COMPARES) && parameters.some((each) => has(each, STORED_FORM));
}
