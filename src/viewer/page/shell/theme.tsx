import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { useKeys } from '../keyboard.js';

const STORED = 'overtime-theme';
const CHANGED = 'themechange';
const systemIsDark = matchMedia('(prefers-color-scheme: dark)');

function storage(): Storage | undefined {
  try {
    return localStorage;
  } catch {
    return undefined;
  }
}

let chosen = storage()?.getItem(STORED) ?? undefined;

function currentTheme(): string {
  return chosen ?? (systemIsDark.matches ? 'dark' : 'light');
}

function apply(): void {
  document.documentElement.style.colorScheme = currentTheme();
  dispatchEvent(new Event(CHANGED));
}

/** Switching back to the system's theme follows the system again. */
function toggle(): void {
  const next = currentTheme() === 'dark' ? 'light' : 'dark';
  chosen = (next === 'dark') === systemIsDark.matches ? undefined : next;
  if (chosen) storage()?.setItem(STORED, chosen);
  else storage()?.removeItem(STORED);
  apply();
}

systemIsDark.addEventListener('change', apply);
apply();

/** For what is drawn on a canvas, which style sheets do not reach. */
export function useTheme(): string {
  const [theme, setTheme] = useState(currentTheme);
  useEffect(() => {
    const changed = (): void => setTheme(currentTheme());
    addEventListener(CHANGED, changed);
    return () => removeEventListener(CHANGED, changed);
  }, []);
  return theme;
}

export function ThemeButton(): VNode {
  const title = useTheme() === 'dark' ? 'Switch to light' : 'Switch to dark';
  useKeys({ t: toggle });
  return (
    <button type="button" class="icon" title={title} aria-label={title} onClick={toggle}>
      <svg viewBox="0 0 16 16" aria-hidden="true">
        <circle cx="8" cy="8" r="6" fill="none" stroke="currentColor" stroke-width="1.5" />
        <path d="M8 2a6 6 0 0 1 0 12z" fill="currentColor" />
      </svg>
    </button>
  );
}
