import type { VNode } from 'preact';
import { useRef } from 'preact/hooks';
import { useKeys } from '../keyboard.js';

const SHORTCUTS: [keys: string[], effect: string][] = [
  [['1', '…', '5'], 'The screens, from left to right'],
  [['/'], 'Open a request by its id'],
  [['j', 'k'], 'Next and previous row'],
  [['Enter'], 'Open the row'],
  [['↑', '↓'], 'Move in a waterfall'],
  [['←', '→'], 'Fold and unfold a call'],
  [['z'], 'Zoom to the call, and back'],
  [['p'], 'Pause and resume updates'],
  [['t'], 'Light or dark'],
];

export function ShortcutsButton(): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const open = (): void => dialog.current?.showModal();
  useKeys({ '?': open });
  return (
    <>
      <button type="button" class="icon" title="Keyboard" aria-label="Keyboard" onClick={open}>
        ?
      </button>
      <dialog ref={dialog} class="shortcuts" aria-labelledby="shortcuts-title">
        <h2 id="shortcuts-title">Keyboard</h2>
        <dl>
          {SHORTCUTS.map(([keys, effect]) => (
            <div key={effect}>
              <dt>
                {keys.map((key) => (
                  <kbd key={key}>{key}</kbd>
                ))}
              </dt>
              <dd>{effect}</dd>
            </div>
          ))}
        </dl>
        <button type="button" class="button" onClick={() => dialog.current?.close()}>
          Close
        </button>
      </dialog>
    </>
  );
}
