import type { ComponentChildren, VNode } from 'preact';

export function Empty(props: { title: string; children?: ComponentChildren }): VNode {
  return (
    <div class="empty">
      <svg viewBox="0 0 72 40" aria-hidden="true">
        <rect width="72" height="8" rx="4" />
        <rect x="8" y="16" width="26" height="8" rx="4" />
        <rect x="30" y="32" width="38" height="8" rx="4" />
      </svg>
      <h2>{props.title}</h2>
      {props.children}
    </div>
  );
}

/** Stands in for a screen until its first answer has come. */
export function Pending({ error, title }: { error: string | undefined; title: string }): VNode {
  if (error === undefined) {
    return (
      <div class="pending" role="status">
        <Empty title={title} />
      </div>
    );
  }
  return (
    <Empty title="That did not work">
      <p>{error}</p>
    </Empty>
  );
}
