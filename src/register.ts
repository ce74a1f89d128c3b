// `node --import overtime-apm/register app.js` applies the config's `apply` rules.
import { runtime } from './setup/runtime.js';
import { startWeaving } from './weaver/start-weaving.js';

const { installation, weaving } = runtime;

if (!weaving.isRegistered) {
  const { apply, request } = installation.config;
  const tracesServers = request?.automatic === true;
  weaving.registered(apply, startWeaving(apply, installation.configPath, tracesServers));
}

// The runtime may be that of an earlier version, which was loaded first.
runtime.traceServers?.();
