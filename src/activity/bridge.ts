import type { Activity } from './activity.js';
import type { Span } from './span.js';

/** HTTP headers by their names in lower case. */
export type Headers = Readonly<Record<string, string | undefined>>;

/** Another tracer that follows each activity from its start, and has a context of its own. */
export interface Bridge {
  /** Called before the activity has a record or a child. It may replace the ids. */
  begin(activity: Activity): void;
  /** An outgoing call has these headers. If they name a span made for it, it takes that span's id. */
  join(activity: Activity, headers: Headers): void;
  /** The other tracer makes the span of this activity, which is about to begin, by itself. */
  cede(activity: Activity): void;
  /** `callback` in the other tracer's context as it is now. */
  bind<Callback>(callback: Callback): Callback;
  /** The headers with which the other tracer carries the activity's context. */
  headers(activity: Activity): Headers;
  /** Calls `action` with the activity's counterpart active in the other tracer, or what is active now. */
  enter<T>(activity: Activity | undefined, action: () => T): T;
  /** The same for a body that runs in place: the counterpart is active while the activity is current. */
  enterInPlace(activity: Activity): void;
  /** Called once for every activity that began, whatever our sampling says. */
  end(activity: Activity, span: Span): void;
}
