// What the server tells the page. The two ship together, so this is no public interface.
import type { Usual } from '../activity/record.js';
import type { Retention } from '../logs/model/request-index.js';
import type { Found } from '../logs/model/trace.js';
import type { RequestRow } from '../logs/requests/request-row.js';
import type { FoundRequests } from '../logs/requests/request-search.js';
import type { LogTally } from '../logs/tally.js';

export interface Status {
  /** Changes whenever a record has been read. */
  readonly version: string;
  /** Present until the files have been read to their ends once. */
  readonly reading: { readonly done: number; readonly total?: number | undefined } | undefined;
  readonly live: boolean;
  readonly problem: string | undefined;
  readonly logs: LogTally[];
  readonly services: string[];
  /** The time of the newest record. */
  readonly latest: number | undefined;
  readonly ordinary: Retention;
  readonly troubled: Retention;
  readonly running: number;
  /** Present if a pipe is being read. */
  readonly pipe: { readonly limitBytes: number; readonly droppedRecords: number } | undefined;
}

export interface OpenedRequest extends Found {
  /** Of the requests that its obstacles name, those that the logs have. */
  readonly linkable: string[];
  /** If no record has the id, some ids that start with it. */
  readonly candidates: string[];
  /** For each trace, what its route has taken in the whole logs, if they can tell. */
  readonly usual: (Usual | null)[];
}

export interface RequestList {
  readonly rows: RequestRow[];
  readonly matching: number;
  /** How many of them the pages reach. */
  readonly listed: number;
  /** They come from a search of the files, and not from the newest that are kept in memory. */
  readonly isFromFiles: boolean;
  /** Names to offer in the route filter. */
  readonly routes: string[];
}

export type RequestInsights = Omit<FoundRequests, 'rows'>;
