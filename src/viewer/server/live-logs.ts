import type { LogRecord } from '../../activity/record.js';
import type { OpenedRequest, RequestList, Status } from '../api.js';
import { Overview } from '../../logs/model/overview.js';
import {
  type RequestFilter,
  RequestIndex,
  type RequestRow,
} from '../../logs/model/request-index.js';
import { MAX_CHARACTERS, TraceSearch } from '../../logs/model/trace-search.js';
import { Logs } from '../../logs/reading/logs.js';
import { PIPE_WINDOW_BYTES } from '../../logs/reading/pipe-window.js';

/** Searches that go on taking new records, so that an open page need not read the files again. */
const MAX_OPEN_SEARCHES = 8;
const MAX_SUGGESTED_ROUTES = 200;

export interface ListOrder {
  readonly by: 'time' | 'durationMs';
  readonly ascending: boolean;
  readonly offset: number;
  readonly limit: number;
}

/** What the viewer knows: bounded summaries in memory, and the files for everything else. */
export class LiveLogs {
  readonly overview = new Overview();
  logs!: Logs;
  readonly #requests = new RequestIndex();
  readonly #searches = new Map<string, { search: TraceSearch; done: Promise<void> }>();
  #lastSearch: Promise<unknown> = Promise.resolve();
  #records = 0;

  static async open(inputs: readonly string[]): Promise<LiveLogs> {
    const live = new LiveLogs();
    live.logs = await Logs.open(inputs, live, { searchable: true });
    return live;
  }

  accept(record: LogRecord, line: string): void {
    this.#records++;
    this.overview.accept(record);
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
      services: this.overview.services,
      ...this.#requests.retention,
      pipe: window && { limitBytes: PIPE_WINDOW_BYTES, droppedRecords: window.droppedRecords },
    };
  }

  requests(filter: RequestFilter, { by, ascending, offset, limit }: ListOrder): RequestList {
    const order = (a: RequestRow, b: RequestRow): number =>
      ascending ? a[by] - b[by] : b[by] - a[by];
    const rows = this.#requests.find(filter).sort(order);
    const routes = new Set(this.#requests.find({ service: filter.service }).map((row) => row.name));
    return {
      rows: rows.slice(offset, offset + limit),
      matching: rows.length,
      routes: [...routes].slice(0, MAX_SUGGESTED_ROUTES).sort(),
    };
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
    return { ...found, linkable: this.#requests.listed(new Set(named)) };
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
