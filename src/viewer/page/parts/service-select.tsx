import type { VNode } from 'preact';
import { useContext } from 'preact/hooks';
import { setQuery } from '../navigation.js';
import { Services } from './labels.js';

export function ServiceSelect({ chosen }: { chosen: string }): VNode {
  const names = new Set([...useContext(Services), ...(chosen ? [chosen] : [])]);
  return (
    <select
      aria-label="Service"
      value={chosen}
      onChange={(event) => setQuery({ service: event.currentTarget.value, page: undefined })}
    >
      <option value="">All services</option>
      {[...names].map((name) => (
        <option key={name} value={name}>
          {name}
        </option>
      ))}
    </select>
  );
}
