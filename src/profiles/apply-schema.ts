import * as v from 'valibot';
import { flag, setting, text } from './value-schemas.js';

export const applyRuleSchema = v.strictObject({
  files: setting(v.array(text), 'Globs, relative to the config file.'),
  members: setting(v.array(text), 'Class.method or a function name; wildcards or regex:.'),
  profile: setting(text, 'The profile of the matched functions.'),
  exclude: setting(flag, 'Leave the matched functions alone.'),
});
