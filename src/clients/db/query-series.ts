import type { SeriesDetail } from '../../activity/detail.js';
import { escapeControls } from '../../activity/escape.js';
import type { Draft } from '../../activity/record.js';
import type { Server } from './server.js';
import type { Statement } from './statement.js';

/** The queries to one server that had one cleaned text, and ended in the same way. */
export class QuerySeries implements SeriesDetail {
  constructor(
    readonly server: Server,
    private readonly statement: Statement,
    readonly code: string | undefined,
    readonly errorType: string | undefined,
  ) {}

  get id(): string {
    return JSON.stringify(this.attributes());
  }

  describe(record: Draft): string {
    const { server, statement, code } = this;
    record.db = { ...server, summary: statement.summary, statement: statement.text, code };
    const said = [statement.text && `statement = ${statement.text}`, code && `code = ${code}`];
    return escapeControls(said.filter(Boolean).join(', '));
  }

  attributes(): Record<string, string | number | undefined> {
    const { server, statement } = this;
    return {
      'db.system.name': server.system,
      'db.namespace': server.database,
      'db.query.summary': statement.operation === undefined ? statement.summary : undefined,
      'db.query.text': statement.text,
      'db.operation.name': statement.operation,
      'db.collection.name': statement.collection,
      'db.response.status_code': this.code,
      'error.type': this.errorType,
      'server.address': server.address,
      'server.port': server.port,
    };
  }
}
