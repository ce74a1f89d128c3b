import type { VNode } from 'preact';
import { useRef } from 'preact/hooks';
import type { Status } from '../../api.js';
import { useKeys } from '../keyboard.js';
import { inRange, navigate, requestPath } from '../navigation.js';
import { ShortcutsButton } from './shortcuts.js';
import { ThemeButton } from './theme.js';

const TABS = [
  { title: 'Overview', path: '/' },
  { title: 'Requests', path: '/requests' },
  { title: 'Errors', path: '/errors' },
  { title: 'Changes', path: '/changes' },
  { title: 'Log files', path: '/logs' },
];

interface Props {
  readonly path: string;
  /** Undefined while the viewer does not answer. */
  readonly status: Status | undefined;
  readonly isPaused: boolean;
  readonly onPause: () => void;
}

export function Header({ path, status, isPaused, onPause }: Props): VNode {
  const idField = useRef<HTMLInputElement>(null);
  useKeys({
    ...Object.fromEntries(TABS.map((tab, index) => [index + 1, () => navigate(inRange(tab.path))])),
    '/': () => idField.current?.focus(),
    p: onPause,
  });

  const openById = (event: Event): void => {
    event.preventDefault();
    const field = idField.current!;
    if (field.value.trim() === '') return;
    navigate(requestPath(field.value.trim()));
    field.value = '';
    field.blur();
  };

  const current = TABS.findLast((tab) => path.startsWith(tab.path));
  return (
    <header class="top">
      <a class="brand" href="/" aria-label="Overtime">
        <img src="/icon.svg" alt="" />
        <span>Overtime</span>
      </a>
      <nav aria-label="Screens">
        {TABS.map((tab) => (
          <a
            key={tab.path}
            href={inRange(tab.path)}
            aria-current={tab === current ? 'page' : undefined}
          >
            {tab.title}
          </a>
        ))}
      </nav>
      <form class="find" role="search" onSubmit={openById}>
        <input
          ref={idField}
          aria-label="Open a request or trace id"
          placeholder="Open a request or trace id"
          autocomplete="off"
          spellcheck={false}
        />
        <kbd>/</kbd>
      </form>
      {status?.live ? (
        <button
          type="button"
          class={`live ${isPaused ? '' : 'on'}`}
          title={isPaused ? 'Resume updates' : 'Pause updates'}
          onClick={onPause}
        >
          {isPaused ? 'Paused' : 'Live'}
        </button>
      ) : (
        <span class="live">{status ? 'Ended' : 'Offline'}</span>
      )}
      <ThemeButton />
      <ShortcutsButton />
    </header>
  );
}
