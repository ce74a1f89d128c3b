import * as v from 'valibot';
import { REGEX_PREFIX } from './apply-options.js';
import { flag, oneOf, setting, text } from './value-schemas.js';

function compiles(member: string): boolean {
  if (!member.startsWith(REGEX_PREFIX)) return true;
  try {
    return new RegExp(member.slice(REGEX_PREFIX.length)) instanceof RegExp;
  } catch {
    return false;
  }
}

const member = v.pipe(
  text,
  v.check(compiles, `a valid regular expression after "${REGEX_PREFIX}"`),
);
const glob = v.pipe(text, v.maxLength(4096, 'a glob of at most 4096 characters'));

export const applyRuleSchema = v.strictObject({
  files: setting(
    v.array(glob),
    'Globs, relative to this file; ! leaves files out. Default: all below it but node_modules.',
  ),
  members: setting(
    v.array(member),
    "Class.method or a function's name, with * and ?, or after regex:. Default: all.",
  ),
  kind: setting(
    v.array(oneOf(['function', 'method', 'handler', 'constructor', 'accessor'])),
    'Default: function, method and handler.',
  ),
  visibility: setting(
    v.array(oneOf(['public', 'protected', 'private'])),
    'Default: public and protected.',
  ),
  async: setting(flag, 'Only functions that are declared async, or only those that are not.'),
  profile: setting(text, 'Default: Default; but a rule with aspects and no profile does not log.'),
  aspects: setting(v.array(text), 'Names given to defineAspect(), outermost first.'),
  exclude: setting(flag, 'Undo the earlier rules; with aspects, only take those away.'),
});
