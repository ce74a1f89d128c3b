import { printableName } from '../activity/call-site.js';
import { noteDiscardedMessage } from '../activity/captured-output.js';
import { now } from '../activity/clock.js';
import { current } from '../activity/context.js';
import { newEntry } from '../activity/entry.js';
import { DEBUG, ERROR, FATAL, INFO, OFF, TRACE, WARN, type Level } from '../activity/levels.js';
import { asOwnWork } from '../activity/own-work.js';
import { setProperty } from '../activity/properties.js';
import { settings, type Settings } from '../activity/settings.js';
import { SiteCache } from '../activity/site-cache.js';
import { maskKnown, safeText } from '../format/safe-text.js';
import { renderTemplate } from '../format/template.js';
import { begin, newActivity } from '../recording/begin.js';
import { isWanted } from '../recording/floors.js';
import { report } from '../recording/recorder.js';
import { watch } from '../recording/watchdog.js';
import { withSecretsOf } from '../secrets/known.js';
import { OpenHandle, type OpenActivity } from './activity-handle.js';

/**
 * Writes one message. `{Name}` holes are filled by position and become properties; `{{` and `}}`
 * are literal braces. An error among the values is recorded with its stack.
 */
export type LogMethod = (template: string | Error, ...values: unknown[]) => void;

/** Writes messages under one source. Its methods need no `this`. */
export interface Logger {
  readonly trace: LogMethod;
  readonly debug: LogMethod;
  readonly info: LogMethod;
  readonly warn: LogMethod;
  readonly error: LogMethod;
  readonly fatal: LogMethod;
  /** Starts an activity beneath the current one. The template's holes become its properties. */
  readonly openActivity: (template: string, ...values: unknown[]) => OpenActivity;
}

const MAX_NAME_READ = 1000;

// Named by the template, not by the filled text, so that spans and statistics group by it.
const sites = new SiteCache((source, template) => ({
  kind: 'task',
  name: safeText(template!, 200),
  source,
}));

function openActivity(source: string, template: string, values: unknown[]): OpenActivity {
  const parent = current();
  const name = withSecretsOf(parent, () => maskKnown(String(template).slice(0, MAX_NAME_READ)));
  const activity = newActivity(sites.get(source, name), parent);
  if (!activity.trace.muted) {
    const { text, properties = {} } = withSecretsOf(activity, () =>
      renderTemplate(template, values),
    );
    activity.input = { label: text, args: undefined, thisText: undefined };
    for (const [name, value] of Object.entries(properties)) setProperty(activity, name, value);
    watch(activity);
  }
  begin(activity);
  return new OpenHandle(activity);
}

export function getLogger(source: string): Logger {
  if (typeof source !== 'string') {
    throw new TypeError("getLogger() takes the name of a source, such as getLogger('orders').");
  }
  const name = printableName(source);
  let floor: Level = OFF;
  let settingsSeen: Settings | undefined;

  function write(level: Level, template: unknown, values: unknown[]): void {
    if (settingsSeen !== settings) floor = (settingsSeen = settings).floor(name);
    const activity = current();
    if (activity?.trace.muted) return noteDiscardedMessage(template, values);
    if (!isWanted(level, floor, activity?.trace)) return;
    const detail = { source: name, template, values };
    report(newEntry('message', level, now(), activity, detail), floor);
  }

  const writer =
    (level: Level): LogMethod =>
    (template, ...values) =>
      asOwnWork(write, level, template, values);

  return {
    trace: writer(TRACE),
    debug: writer(DEBUG),
    info: writer(INFO),
    warn: writer(WARN),
    error: writer(ERROR),
    fatal: writer(FATAL),
    openActivity: (template, ...values) => openActivity(name, template, values),
  };
}
