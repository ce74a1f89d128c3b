import { defineAspect } from 'overtime-apm';

/** Refuses `null` and `undefined` for the named parameters, or for all of them if none is named. */
export function required(...names) {
  return defineAspect({
    onEntry({ name, parameters, args }) {
      parameters.forEach((parameter, index) => {
        const wanted = names.length > 0 ? names.includes(parameter) : !parameter.startsWith('...');
        if (wanted && args[index] == null)
          throw new TypeError(`${name}: ${parameter} is required.`);
      });
    },
  });
}
