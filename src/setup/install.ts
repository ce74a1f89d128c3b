import { notice } from '../activity/notice.js';
import { reasonOrRefusal } from '../activity/refusal.js';
import { useSettings } from '../activity/settings.js';
import { compileSettings } from '../profiles/compile.js';
import { ConfigError } from '../profiles/config-error.js';
import type { Config } from '../profiles/schema.js';
import { useOutlets } from '../recording/dispatch.js';
import { recorderStatus } from '../recording/holding.js';
import { Installation } from './installation.js';

const SWITCHED_OFF: Config = { service: 'unknown_service:node', level: 'off' };

/** What the entry points use of the installation. */
export type Installed = Pick<Installation, keyof Installation>;

/** Only a wrong config stops the application. After any other fault, it runs with us switched off. */
export function install(): Installed {
  try {
    return new Installation();
  } catch (fault) {
    if (fault instanceof ConfigError) throw fault;
    notice(`Could not start, so nothing is recorded: ${reasonOrRefusal(fault)}`);
    useSettings(compileSettings(SWITCHED_OFF, useOutlets([]), { formatters: [] }));
    return {
      configPath: undefined,
      config: SWITCHED_OFF,
      configure() {},
      async flush() {},
      async shutdown() {},
      diagnostics: () => ({ exporters: [], recorder: recorderStatus() }),
    };
  }
}
