import type { VNode } from 'preact';

interface Props {
  readonly title: string;
  readonly class?: string;
  /** Undefined unless the table is sorted by this column. */
  readonly order: 'ascending' | 'descending' | undefined;
  readonly onSort: () => void;
}

export function SortHeader({ title, class: className, order, onSort }: Props): VNode {
  return (
    <th scope="col" class={className} aria-sort={order}>
      <button type="button" onClick={onSort}>
        {title}
      </button>
    </th>
  );
}
