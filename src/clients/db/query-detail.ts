import type { Activity } from '../../activity/activity.js';
import type { Detail, SeriesDetail } from '../../activity/detail.js';
import { escapeControls } from '../../activity/escape.js';
import type { Draft, Obstacle } from '../../activity/record.js';
import type { AttributeSink } from '../../activity/span.js';
import { formatValue } from '../../format/value.js';
import { withSecretsOf } from '../../secrets/known.js';
import type { Connection } from './connections.js';
import { lockHolder } from './locks.js';
import { QuerySeries } from './query-series.js';
import { isSameServer, type Server } from './server.js';
import type { Statement } from './statement.js';

const MAX_PARAMETERS = 16;

/** The facts of one query. Its bound values, if they are wanted, are the activity's `args`. */
export class QueryDetail implements Detail {
  readonly isRemote = true;
  readonly isAnswered = false;
  readonly spanName = undefined;
  connection: Connection | undefined = undefined;
  rows: number | undefined = undefined;
  /** The server's code for its error, and the error's class. */
  code: string | undefined = undefined;
  errorType: string | undefined = undefined;

  constructor(
    readonly server: Server,
    readonly statement: Statement,
    readonly batchSize: number | undefined,
  ) {}

  rename(): void {}

  describe(record: Draft, _isRoutine: boolean, { args }: Activity): string {
    const { server, statement, rows, code, batchSize } = this;
    const { text, summary } = statement;
    const values = args && formatValue(args[0]);
    record.db = {
      ...server,
      summary,
      statement: text,
      rows,
      code,
      batchSize,
      values: values?.data,
    };
    const said = [
      text !== undefined && text !== summary && `statement = ${escapeControls(text)}`,
      values && `values = ${values.text}`,
      batchSize !== undefined && `commands = ${batchSize}`,
      rows !== undefined && `rows = ${rows}`,
      code !== undefined && `code = ${code}`,
    ];
    return said.filter(Boolean).join(', ');
  }

  obstacle(activity: Activity): Obstacle | undefined {
    return lockHolder(activity, this.statement, this.server, this.connection, this.code);
  }

  steadyAttributes(sink: AttributeSink): void {
    // The span has its `error.type` from its error.
    const { 'error.type': _, ...attributes } = this.series().attributes();
    for (const [key, value] of Object.entries(attributes)) {
      if (value !== undefined) sink.attribute(key, value);
    }
  }

  isAlike(other: this): boolean {
    return other.isOf(this.server, this.code, this.errorType);
  }

  varyingAttributes(sink: AttributeSink, activity: Activity): void {
    if (this.rows !== undefined) sink.attribute('db.response.returned_rows', this.rows);
    if (this.batchSize !== undefined) sink.attribute('db.operation.batch.size', this.batchSize);
    const { args } = activity;
    if (args === undefined) return;
    const { data } = withSecretsOf(activity, () => formatValue(args[0]));
    const values = typeof data === 'object' && data !== null ? data : [data];
    for (const [key, value] of Object.entries(values).slice(0, MAX_PARAMETERS)) {
      const text = typeof value === 'string' ? value : JSON.stringify(value);
      sink.attribute(`db.query.parameter.${key}`, text);
    }
  }

  series(): QuerySeries {
    return new QuerySeries(this.server, this.statement, this.code, this.errorType);
  }

  isOfSeries(series: SeriesDetail): boolean {
    const { server, code, errorType } = series as QuerySeries;
    return this.isOf(server, code, errorType);
  }

  private isOf(server: Server, code: string | undefined, errorType: string | undefined): boolean {
    return isSameServer(this.server, server) && this.code === code && this.errorType === errorType;
  }
}
