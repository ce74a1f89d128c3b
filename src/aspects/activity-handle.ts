import type { Activity } from '../activity/activity.js';
import { printableName } from '../activity/call-site.js';
import { currentVisible, runIn } from '../activity/context.js';
import { setProperty } from '../activity/properties.js';
import type { Outcome } from '../activity/record.js';
import { renderTemplate } from '../format/template.js';
import { formatNamed } from '../format/value.js';
import { end, fail } from '../recording/end.js';
import { withSecretsOf } from '../secrets/known.js';
import { requestHandledBy } from './handled-request.js';

/** A request, timed call or task, as the application sees it. */
export interface ActivityHandle {
  readonly name: string;
  readonly requestId: string | undefined;
  readonly traceId: string;
  readonly spanId: string;
  /**
   * Puts a property on this activity's span, and on every record from here down. In a woven
   * handler or middleware, it goes on the request too.
   */
  setProperty(name: string, value: unknown): void;
}

/** An activity that the application ends itself. Only its first outcome counts. */
export interface OpenActivity extends ActivityHandle {
  /** Calls `fn` with this activity current. It does not set the outcome. */
  run<T>(fn: () => T): T;
  setSuccess(template?: string, ...values: unknown[]): void;
  setFailure(template?: string, ...values: unknown[]): void;
  setException(error: unknown): void;
  /** Ends an activity that has no outcome yet as Indeterminate, at warn. `using` calls it. */
  [Symbol.dispose](): void;
}

class Handle implements ActivityHandle {
  // Private, so that printing a handle does not print the arguments of the calls above it.
  readonly #activity: Activity;

  constructor(activity: Activity) {
    this.#activity = activity;
    activity.needExtras().handle = this;
  }

  get name(): string {
    this.#activity.detail?.rename();
    return this.#activity.site.name;
  }

  get requestId(): string | undefined {
    return this.#activity.trace.requestId;
  }

  get traceId(): string {
    return this.#activity.trace.id;
  }

  get spanId(): string {
    return this.#activity.id;
  }

  setProperty(name: string, value: unknown): void {
    setFormatted(this.#activity, name, value);
    const request = requestHandledBy(this.#activity);
    if (request !== undefined) setFormatted(request, name, value);
  }
}

export function setFormatted(activity: Activity, name: string, value: unknown): void {
  if (activity.trace.muted) return;
  const { data } = withSecretsOf(activity, () => formatNamed(String(name), value));
  setProperty(activity, printableName(name), data);
}

export class OpenHandle extends Handle implements OpenActivity {
  readonly #activity: Activity;

  constructor(activity: Activity) {
    super(activity);
    this.#activity = activity;
  }

  run<T>(fn: () => T): T {
    return runIn(this.#activity, fn, undefined, []);
  }

  setSuccess(template?: string, ...values: unknown[]): void {
    this.#end('success', template, values);
  }

  setFailure(template?: string, ...values: unknown[]): void {
    this.#end('failure', template, values);
  }

  setException(error: unknown): void {
    fail(this.#activity, error);
  }

  [Symbol.dispose](): void {
    end(this.#activity, 'indeterminate');
  }

  #end(outcome: Outcome, template: string | undefined, values: unknown[]): void {
    const activity = this.#activity;
    if (template !== undefined && activity.outcome === undefined && !activity.trace.muted) {
      const { text, properties = {} } = withSecretsOf(activity, () =>
        renderTemplate(template, values),
      );
      activity.needExtras().remark = text.replace(/\.$/, '');
      for (const [name, value] of Object.entries(properties)) setProperty(activity, name, value);
    }
    end(activity, outcome);
  }
}

export function currentActivity(): ActivityHandle | undefined {
  const activity = currentVisible();
  return activity && ((activity.extras?.handle as Handle | undefined) ?? new Handle(activity));
}

export function requestId(): string | undefined {
  return currentVisible()?.trace.requestId;
}
