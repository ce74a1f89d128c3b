import { channel } from 'node:diagnostics_channel';
import { contain } from './notice.js';

/** Undoes a subscription or a patch. */
export type Undo = () => void;

/** Subscribes to a diagnostics channel, where a listener's fault would be an uncaught exception. */
export function listen<Message>(name: string, listener: (message: Message) => void): Undo {
  const subscribed = channel(name);
  const guarded = (message: unknown): void => {
    try {
      listener(message as Message);
    } catch (fault) {
      contain(fault);
    }
  };
  subscribed.subscribe(guarded);
  return () => subscribed.unsubscribe(guarded);
}
