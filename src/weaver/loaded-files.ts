import { createRequire } from 'node:module';
import { isAbsolute } from 'node:path';
import { fileURLToPath } from 'node:url';

const require = createRequire(import.meta.url);

/** The files that this thread has already loaded, and that no hook can reach any more. */
export function loadedFiles(): string[] {
  const required = Object.values(require.cache).flatMap((module) =>
    module?.loaded ? [module.filename] : [],
  );
  const options = [...process.execArgv, process.env.NODE_OPTIONS ?? ''].join(' ');
  const preloaded = /(^|[\s"])(--import|--require|-r)\b/.test(options);
  return [...new Set(preloaded ? required : [...required, ...compiledFiles()])];
}

/** Node keeps no public list of ES modules, but V8 tells an in-process session what it has. */
function compiledFiles(): string[] {
  const files: string[] = [];
  try {
    const { Session } = require('node:inspector') as typeof import('node:inspector');
    const session = new Session();
    session.connect();
    session.on('Debugger.scriptParsed', ({ params: { url } }) => {
      const file = url.startsWith('file:') ? fileURLToPath(url) : url;
      if (isAbsolute(file)) files.push(file);
    });
    session.post('Debugger.enable');
    session.disconnect();
  } catch {
    // Node was built without the inspector, or the permission model denies it.
  }
  return files;
}
