import type { Context, Span as OtelSpan, SpanContext, Tracer } from '@opentelemetry/api';
import type { Activity } from '../../activity/activity.js';
import type { Bridge, Headers } from '../../activity/bridge.js';
import { runUntraced } from '../../activity/context.js';
import { notice, noticeOnce, reasonOf } from '../../activity/notice.js';
import type { Span } from '../../activity/span.js';
import { RANDOM_FLAG, SAMPLED_FLAG } from '../../activity/trace.js';
import { safeText } from '../../format/safe-text.js';
import { VERSION } from '../../activity/version.js';
import type { Api } from './api.js';
import {
  claimServerSpan,
  clientSpanId,
  contextAboveRoot,
  isSuppressed,
  type ServerSpan,
} from './parents.js';
import { describeJoinedSpan, endSpan, startSpan } from './spans.js';
import { activeStandIn, standIn } from './stand-in.js';

/** An activity's span in the application's provider. */
interface Counterpart {
  readonly span: OtelSpan;
  readonly context: Context;
  /** Set if the application made the span, and will end it. */
  readonly joined: ServerSpan | undefined;
}

/** Marks an outgoing call or a query whose span is the application's alone. */
const THEIRS = 'theirs';

function counterpartOf(activity: Activity | undefined): Counterpart | undefined {
  const bridged = activity?.extras?.bridged;
  return bridged === THEIRS ? undefined : (bridged as Counterpart | undefined);
}

function takeIds(activity: Activity, ids: SpanContext): void {
  activity.id = ids.spanId;
  if (activity.depth > 0) return;
  activity.trace.id = ids.traceId;
  activity.trace.flags = ids.traceFlags & (SAMPLED_FLAG | RANDOM_FLAG);
  activity.trace.tracestate = ids.traceState?.serialize() || undefined;
}

/** Gives each activity a span in the application's provider, and the activity that span's ids. */
export class OpenTelemetryBridge implements Bridge {
  exported = 0;
  dropped = 0;
  private hasFailed = false;
  private provider: unknown = undefined;
  private tracer: Tracer | undefined = undefined;

  constructor(private readonly api: Api) {}

  begin(activity: Activity): void {
    if (activity.extras?.bridged !== undefined) return;
    try {
      const active = this.api.context.active();
      if (isSuppressed(active)) return;
      const counterpart = this.hasFailed ? undefined : this.open(activity, active);
      if (counterpart === undefined) return void this.dropped++;
      takeIds(activity, counterpart.span.spanContext());
      activity.needExtras().bridged = counterpart;
    } catch (fault) {
      this.switchOff(fault);
    }
  }

  join(activity: Activity, headers: Headers): void {
    try {
      const spanId = clientSpanId(this.api, activity, headers);
      if (spanId === undefined) return;
      activity.id = spanId;
      this.cede(activity);
    } catch (fault) {
      this.switchOff(fault);
    }
  }

  cede(activity: Activity): void {
    activity.needExtras().bridged = THEIRS;
  }

  bind<Callback>(callback: Callback): Callback {
    try {
      return this.api.context.bind(this.api.context.active(), callback);
    } catch (fault) {
      this.switchOff(fault);
      return callback;
    }
  }

  headers(activity: Activity): Headers {
    const headers: Record<string, string> = {};
    const context = counterpartOf(activity)?.context;
    try {
      if (context === undefined || this.hasFailed) return headers;
      this.api.propagation.inject(context, headers, {
        set: (carrier, name, value) => (carrier[name.toLowerCase()] = value),
      });
    } catch (fault) {
      this.switchOff(fault);
    }
    return headers;
  }

  enter<T>(activity: Activity | undefined, action: () => T): T {
    // What stands in would end with the change of our activity, so it is entered in earnest.
    const context = counterpartOf(activity)?.context ?? activeStandIn();
    return context ? this.api.context.with(context, action) : action();
  }

  enterInPlace(activity: Activity): void {
    const counterpart = counterpartOf(activity);
    try {
      if (counterpart !== undefined) standIn(activity, counterpart.context);
    } catch (fault) {
      this.switchOff(fault);
    }
  }

  end(activity: Activity, ours: Span): void {
    const counterpart = counterpartOf(activity);
    try {
      if (!counterpart?.span.isRecording()) return;
      const { span, joined } = counterpart;
      runUntraced(() =>
        joined ? describeJoinedSpan(this.api, joined, ours) : endSpan(this.api, span, ours),
      );
      this.exported++;
    } catch (fault) {
      this.switchOff(fault);
    }
  }

  private open(activity: Activity, active: Context): Counterpart | undefined {
    const { api } = this;
    if (activity.depth > 0) {
      const above = counterpartOf(activity.parent);
      // The active span may be one that other instrumentation opened inside the parent.
      const isInTrace = api.trace.getSpanContext(active)?.traceId === activity.trace.id;
      return above && this.start(activity, isInTrace ? active : above.context);
    }
    const joined = activity.site.kind === 'request' ? claimServerSpan(api, active) : undefined;
    if (joined !== undefined) {
      const { span } = joined;
      if (span.spanContext().traceId !== activity.trace.id) activity.parentId = undefined;
      return { span, context: api.trace.setSpan(active, span), joined };
    }
    const context = contextAboveRoot(api, activity, active);
    const counterpart = this.start(activity, context);
    if (counterpart !== undefined) activity.parentId = api.trace.getSpanContext(context)?.spanId;
    return counterpart;
  }

  private start(activity: Activity, above: Context): Counterpart | undefined {
    const { api } = this;
    const span = runUntraced(() => startSpan(api, this.currentTracer(), activity, above));
    const ids = span.spanContext();
    // Without a provider the API answers with the parent's ids, or with zeros.
    if (api.isSpanContextValid(ids) && ids.spanId !== api.trace.getSpanContext(above)?.spanId) {
      return { span, context: api.trace.setSpan(above, span), joined: undefined };
    }
    noticeOnce(
      'The opentelemetry exporter has no tracer provider, so spans are dropped until one is ' +
        'registered. Start your OpenTelemetry SDK, or use the otlp exporter, which needs none.',
    );
    return undefined;
  }

  /** The provider may be registered after us, or replaced. */
  private currentTracer(): Tracer {
    const provider = this.api.trace.getTracerProvider();
    if (provider !== this.provider) this.tracer = provider.getTracer('overtime-apm', VERSION);
    this.provider = provider;
    return this.tracer!;
  }

  private switchOff(fault: unknown): void {
    this.dropped++;
    if (this.hasFailed) return;
    this.hasFailed = true;
    const reason = safeText(reasonOf(fault), 300);
    notice(`The exporter "opentelemetry" failed and is switched off: ${reason}`);
  }
}
