import { type VNode, createContext } from 'preact';
import { useContext } from 'preact/hooks';
import type { Obstacle } from '../../../activity/record.js';
import { requestPath } from '../navigation.js';

/** The ids of the other requests that this page can lead to. */
export const Linkable = createContext<readonly string[]>([]);

/** Says who was in the way. The request that it names is a link, if the logs have it. */
export function ObstacleText({ obstacle }: { obstacle: Obstacle }): VNode {
  const { text, requestId = '' } = obstacle;
  const mention = `request ${requestId}`;
  const at = useContext(Linkable).includes(requestId) ? text.indexOf(mention) : -1;
  return (
    <p class="obstacle">
      {at < 0 ? (
        text
      ) : (
        <>
          {text.slice(0, at)}
          <a href={requestPath(requestId)}>{mention}</a>
          {text.slice(at + mention.length)}
        </>
      )}
    </p>
  );
}
