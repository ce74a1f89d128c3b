import type { Activity } from './activity.js';
import type { Span } from './span.js';

/** Another tracer that follows each activity from its start, and has a context of its own. */
export interface Bridge {
  /** Called before the activity has a record or a child. It may replace the ids. */
  begin(activity: Activity): void;
  /** Calls `action` with the activity's counterpart active in the other tracer. */
  enter<T>(activity: Activity, action: () => T): T;
  /** Called once for every activity that began, whatever our sampling says. */
  end(activity: Activity, span: Span): void;
}
