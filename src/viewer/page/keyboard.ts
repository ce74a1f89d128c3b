import { useLayoutEffect } from 'preact/hooks';

export type Keys = Record<string, () => void>;

/** Binds plain keys for the whole page, except while the user types or a dialog is open. */
export function useKeys(keys: Keys): void {
  useLayoutEffect(() => {
    const pressed = (event: KeyboardEvent): void => {
      const target = event.target as HTMLElement;
      if (event.ctrlKey || event.metaKey || event.altKey || target.closest('dialog[open]')) return;
      if (target.matches('input, select')) {
        if (event.key === 'Escape') target.blur();
      } else if (Object.hasOwn(keys, event.key)) {
        event.preventDefault();
        keys[event.key]!();
      }
    };
    addEventListener('keydown', pressed);
    return () => removeEventListener('keydown', pressed);
  });
}

/** Moves the focus through the links of a table's rows, where Enter then follows one. */
export function useRowKeys(): void {
  const move = (by: number) => (): void => {
    const links = [...document.querySelectorAll<HTMLElement>('a.row-link')];
    const at = links.indexOf(document.activeElement as HTMLElement);
    links[Math.min(Math.max(at + by, 0), links.length - 1)]?.focus();
  };
  useKeys({ j: move(1), k: move(-1) });
}
