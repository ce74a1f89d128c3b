// `node --import overtime-apm/register app.js` applies the config's `apply` rules.
import { runtime } from './setup/runtime.js';
import { rulesOf } from './weaver/find-rules.js';
import { startWeaving } from './weaver/start-weaving.js';

const { installation, weaving } = runtime;

if (!weaving.isRegistered) {
  const rules = rulesOf(installation.config.apply, installation.configPath);
  weaving.registered(installation.config.apply, startWeaving(rules));
}
