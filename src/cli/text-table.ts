import { formatCount } from '../logs/figures.js';
import { visible } from '../logs/visible-text.js';
import { type Colour, paint } from './paint.js';

export interface TextColumn<Row> {
  readonly title: string;
  readonly text: (row: Row) => string;
  readonly colour?: ((row: Row) => Colour | undefined) | undefined;
  readonly isNumber?: boolean;
}

const MIN_WIDTH = 7;

/** What `last` paints ends each line, so that a long name is neither cut nor in the way. */
export function textTable<Row>(
  rows: readonly Row[],
  columns: readonly TextColumn<Row>[],
  last?: { title: string; painted: (row: Row) => string[] },
): string {
  const padders = columns.map(({ title, text, isNumber }) => {
    const width = rows.reduce(
      (most, row) => Math.max(most, visible(text(row)).length),
      Math.max(MIN_WIDTH, title.length),
    );
    return (cell: string): string => visible(cell)[isNumber ? 'padStart' : 'padEnd'](width);
  });
  const line = (cells: readonly (string | undefined)[]): string => cells.filter(Boolean).join('  ');
  const titles = line([...columns.map(({ title }, at) => padders[at]!(title)), last?.title]);
  const lines = rows.map((row) =>
    line([
      ...columns.map(({ text, colour }, at) => paint(padders[at]!(text(row)), colour?.(row))),
      ...(last?.painted(row) ?? []),
    ]),
  );
  return [paint(titles, 'bold'), ...lines].join('\n');
}

/** The line under a list that was cut, with its line break. */
export function andMore(count: number, how = '--limit 0 shows all'): string {
  return count > 0 ? `\n${paint(`and ${formatCount(count)} more; ${how}`, 'dim')}` : '';
}
