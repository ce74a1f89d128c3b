import type { LogRecord } from '../../activity/record.js';
import type { OpenedRequest, RequestInsights, RequestList, Status } from '../api.js';
import type { Comparison } from '../../logs/changes/compare.js';
import { Split } from '../../logs/changes/split.js';
import { ErrorGroups, type ErrorReport } from '../../logs/errors/error-groups.js';
import { Overview, type OverviewReport } from '../../logs/model/overview.js';
import { RequestIndex } from '../../logs/model/request-index.js';
import type { Focus } from '../../logs/model/subject.js';
import { MAX_CHARACTERS, TraceSearch } from '../../logs/model/trace-search.js';
import { type Period, isBounded } from '../../logs/period.js';
import { Logs } from '../../logs/reading/logs.js';
import { PIPE_WINDOW_BYTES } from '../../logs/reading/pipe-window.js';
import { type RowOrder, comparing } from '../../logs/requests/request-row.js';
import {
  type FoundRequests,
  type RequestFilter,
  RequestSearch,
  looksInside,
} from '../../logs/requests/request-search.js';
import { Scans } from './scans.js';

/** Searches that go on taking new records, so that an open page need not read the files again. */
const MAX_OPEN_SEARCHES = 8;
const MAX_SUGGESTED_ROUTES = 200;

/** What every screen is narrowed by. */
export interface Scope extends Period {
  readonly service?: string | undefined;
}

export interface ListQuestion {
  readonly filter: RequestFilter;
  readonly order: RowOrder;
  readonly offset: number;
  readonly limit: number;
}

/** What the viewer knows: bounded summaries in memory, and the files for everything else. */
export class LiveLogs {
  logs!: Logs;
  readonly #overview = new Overview();
  readonly #scans = new Scans(
    (sink) => this.logs.search(sink),
    () => this.#records,
  );
  readonly #requests = new RequestIndex();
  readonly #searches = new Map<string, { search: TraceSearch; done: Promise<void> }>();
  #lastSearch: Promise<unknown> = Promise.resolve();
  #records = 0;
  #latest = -Infinity;

  static async open(inputs: readonly string[]): Promise<LiveLogs> {
    const live = new LiveLogs();
    live.logs = await Logs.open(inputs, live, { searchable: true });
    return live;
  }

  accept(record: LogRecord, line: string): void {
    this.#records++;
    if (record.time > this.#latest) this.#latest = record.time;
    this.#overview.accept(record);
    this.#requests.accept(record);
    for (const { search } of this.#searches.values()) search.accept(record, line);
  }

  status(): Status {
    const { caughtUp, progress, live, problem, window } = this.logs;
    return {
      version: `${process.pid}-${this.#records}`,
      reading: caughtUp ? undefined : progress,
      live,
      problem,
      logs: this.logs.tally(),
      services: this.#overview.services,
      latest: this.#records > 0 ? this.#latest : undefined,
      ...this.#requests.retention,
      pipe: window && { limitBytes: PIPE_WINDOW_BYTES, droppedRecords: window.droppedRecords },
    };
  }

  async overview(
    scope: Scope,
    focus: Focus | undefined,
    signal: AbortSignal,
  ): Promise<OverviewReport> {
    if (!focus && !isBounded(scope)) return this.#overview.report(scope.service);
    return this.#scans.ask(['overview', scope, focus], signal, () => {
      const overview = new Overview({ period: scope, focus });
      return {
        accept: (record) => overview.accept(record),
        result: () => overview.report(scope.service),
      };
    });
  }

  async requests(question: ListQuestion, signal: AbortSignal): Promise<RequestList> {
    const { filter, order, offset, limit } = question;
    const isFromFiles = this.#needsFiles(question);
    const found = isFromFiles ? await this.#search(question, signal) : undefined;
    const rows = found?.rows ?? this.#requests.find(filter).sort(comparing(order));
    const routes = new Set(this.#requests.find({ service: filter.service }).map((row) => row.name));
    return {
      rows: rows.slice(offset, offset + limit),
      matching: found?.matching ?? rows.length,
      listed: rows.length,
      isFromFiles,
      routes: [...routes].slice(0, MAX_SUGGESTED_ROUTES).sort(),
    };
  }

  async insights(question: ListQuestion, signal: AbortSignal): Promise<RequestInsights> {
    const { rows, ...insights } = await this.#search(question, signal);
    return insights;
  }

  errors(scope: Scope, signal: AbortSignal): Promise<ErrorReport> {
    return this.#scans.ask(['errors', scope], signal, () => new ErrorGroups(scope));
  }

  changes(at: number, scope: Scope, signal: AbortSignal): Promise<Comparison> {
    return this.#scans.ask(
      ['changes', at, scope],
      signal,
      () => new Split(at, scope, scope.service),
    );
  }

  /** The list in memory is enough for the newest, and for all as long as it has dropped none. */
  #needsFiles({ filter, order }: ListQuestion): boolean {
    if (looksInside(filter)) return true;
    const { ordinary, troubled } = this.#requests.retention;
    const { where, ...plain } = filter;
    const isNewest = order.by === 'time' && !order.ascending && !Object.values(plain).some(Boolean);
    // Of a pipe, the list reaches further back than the records that are kept.
    const hasAll = !this.logs.window?.droppedRecords;
    return ordinary.dropped + troubled.dropped > 0 && !isNewest && hasAll;
  }

  #search({ filter, order }: ListQuestion, signal: AbortSignal): Promise<FoundRequests> {
    return this.#scans.ask(
      ['requests', filter, order],
      signal,
      () => new RequestSearch(filter, order),
    );
  }

  async find(id: string): Promise<OpenedRequest> {
    const open = this.#searches.get(id) ?? this.#startSearch(id);
    this.#searches.delete(id);
    this.#searches.set(id, open);
    this.#closeOldSearches();
    await open.done.catch((error: unknown) => {
      this.#searches.delete(id);
      throw error;
    });
    const found = open.search.result();
    const named = found.traces
      .flatMap(({ spans }) => spans.flatMap((span) => [span, ...span.notes]))
      .flatMap(({ obstacle }) => obstacle?.requestId ?? []);
    const { candidates } = open.search;
    const usual = found.traces.map(({ spans }) => {
      const { service, activity = 'request', name } = spans[0]!;
      return this.#overview.usual(service, { activity, name }) ?? null;
    });
    return { ...found, linkable: this.#requests.listed(new Set(named)), candidates, usual };
  }

  /** Keeps the newest, and as many others as together hold no more than one may. */
  #closeOldSearches(): void {
    let characters = 0;
    [...this.#searches].reverse().forEach(([id, { search }], age) => {
      characters += search.characters;
      if (age >= MAX_OPEN_SEARCHES || (age > 0 && characters > MAX_CHARACTERS))
        this.#searches.delete(id);
    });
  }

  #startSearch(id: string): { search: TraceSearch; done: Promise<void> } {
    const listed = this.#requests
      .find({ id })
      .find((row) => [row.requestId, row.traceId].includes(id));
    const search = new TraceSearch(id, [listed?.requestId, listed?.traceId].filter(isText));
    // One at a time, however fast somebody clicks.
    const done = this.#lastSearch.then(() => search.complete(this.logs));
    this.#lastSearch = done.catch(() => undefined);
    return { search, done };
  }
}

function isText(value: string | undefined): value is string {
  return Boolean(value);
}
