import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Usual } from '../../../activity/record.js';
import type { OpenedRequest, Status } from '../../api.js';
import { formatDuration, plural } from '../../../logs/figures.js';
import { describeRunOn, describeUsual } from '../../../logs/model/request-summary.js';
import type { Trace } from '../../../logs/model/trace.js';
import { inRange, requestPath, setQuery, useTitle, withQuery } from '../navigation.js';
import { Empty, Pending } from '../parts/empty.js';
import { Outcome, Service } from '../parts/labels.js';
import { useAnswer } from '../server-data.js';
import { formatMoment } from '../times.js';
import { Linkable } from './obstacle.js';
import { Waterfall } from './waterfall.js';

interface Props {
  readonly id: string;
  readonly query: URLSearchParams;
  readonly status: Status;
  readonly version: string;
}

export function RequestScreen({ id, query, status, version }: Props): VNode {
  const { data, error } = useAnswer<OpenedRequest>(withQuery('/api/trace', { id }), version);
  const trace =
    data?.traces.find(({ traceId }) => traceId === query.get('trace')) ?? data?.traces.at(-1);
  useTitle(trace?.spans[0]!.label ?? 'Request');
  if (!data) return <Pending title="Searching the logs…" error={error} />;
  if (!trace) return <NotFound id={id} candidates={data.candidates} status={status} />;

  return (
    <>
      <Heading trace={trace} inLogs={data.usual[data.traces.indexOf(trace)]} />
      {data.traces.length > 1 && (
        <p class="notice">
          <strong>{data.traces.length} traces share this request id.</strong>{' '}
          <select
            aria-label="Trace"
            value={trace.traceId}
            onChange={(event) => setQuery({ trace: event.currentTarget.value, span: undefined })}
          >
            {data.traces.map(({ traceId, time, spans, durationMs }) => (
              <option key={traceId} value={traceId}>
                {formatMoment(Date.parse(time))} · {spans[0]!.name} · {formatDuration(durationMs)}
              </option>
            ))}
          </select>
        </p>
      )}
      {data.recordsLeftOut > 0 && (
        <p class="notice slow">
          <strong>Too large to show whole.</strong> {plural(data.recordsLeftOut, 'record')} left
          out.
        </p>
      )}
      <Linkable.Provider value={data.linkable}>
        <Waterfall key={trace.traceId} trace={trace} linkedKey={query.get('span') ?? undefined} />
      </Linkable.Provider>
    </>
  );
}

function Heading({ trace, inLogs }: { trace: Trace; inLogs: Usual | null | undefined }): VNode {
  const root = trace.spans[0]!;
  // What the service had learnt by then is not swayed by the incident that followed.
  const usual = root.usual ?? inLogs;
  const runOn = describeRunOn(trace);
  const input = root.label.startsWith(`${root.name}(`) && root.label.slice(root.name.length);
  return (
    <div class="request-heading">
      <div class="heading">
        <h1>
          {input ? root.name : root.label}
          {input && <span class="input">{input}</span>}
        </h1>
        <span>
          <Outcome outcome={root.outcome} overtime={root.overtime} always />
        </span>
      </div>
      <dl class="summary">
        <div>
          <dt>Duration</dt>
          <dd>
            {root.outcome === 'open' && '≥ '}
            {formatDuration(root.durationMs)}
            {runOn && <span class="quiet"> ({runOn})</span>}
          </dd>
        </div>
        {usual && (
          <div class="usual">
            <dt>{root.usual ? 'Usual at the time' : 'Usual in these logs'}</dt>
            <dd>
              <a
                href={inRange('/', { name: root.name, activity: root.activity, of: root.service })}
                title={`The median and p99 of ${plural(usual.count, 'request')}. Click to chart the route.`}
              >
                {describeUsual(usual)}
              </a>
            </dd>
          </div>
        )}
        {root.http?.status !== undefined && (
          <div>
            <dt>Status</dt>
            <dd>{root.http.status}</dd>
          </div>
        )}
        <div>
          <dt>Started</dt>
          <dd title={trace.time}>{formatMoment(Date.parse(trace.time))}</dd>
        </div>
        <div>
          <dt>Services</dt>
          <dd>
            {trace.services.map((name) => (
              <Service key={name} name={name} />
            ))}
          </dd>
        </div>
        {trace.requestId && <Id title="Request id" id={trace.requestId} />}
        {trace.traceId && <Id title="Trace id" id={trace.traceId} />}
      </dl>
    </div>
  );
}

function Id({ title, id }: { title: string; id: string }): VNode {
  const [hint, setHint] = useState('');
  const copy = (): Promise<void> =>
    navigator.clipboard.writeText(id).then(
      () => setHint(' · copied'),
      () => setHint(' · the browser would not copy it'),
    );
  return (
    <div>
      <dt>
        {title}
        <span role="status">{hint}</span>
      </dt>
      <dd>
        <button type="button" class="copy" title="Copy" onClick={copy} onBlur={() => setHint('')}>
          {id}
        </button>
      </dd>
    </div>
  );
}

function NotFound(props: { id: string; candidates: string[]; status: Status }): VNode {
  const { id, candidates, status } = props;
  if (candidates.length > 0) {
    return (
      <Empty title="Ids that start like this">
        {candidates.map((each) => (
          <a key={each} href={requestPath(each)}>
            {each}
          </a>
        ))}
      </Empty>
    );
  }
  return (
    <Empty title="No request has this id">
      <p>
        No record has <code>{id}</code> as its request id or trace id. Its file may have been
        rotated away, or it may belong to a service whose log was not named.
        {!!status.pipe?.droppedRecords && ' Of a pipe, only the newest records are kept.'}
        {status.live && ' If it is written later, it will appear here.'}
      </p>
      <p>
        <a class="button primary" href={inRange('/requests', { search: id })}>
          Search for this text
        </a>
        <a class="button" href={inRange('/requests', { id })}>
          List ids that contain it
        </a>
      </p>
    </Empty>
  );
}
