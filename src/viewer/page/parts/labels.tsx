import { type VNode, createContext } from 'preact';
import { useContext } from 'preact/hooks';

const SERVICE_COLOURS = 6;

/** All services in order, so that each has the same colour on every screen. */
export const Services = createContext<readonly string[]>([]);

export function useServiceClass(service: string): string {
  return `service-${Math.max(useContext(Services).indexOf(service), 0) % SERVICE_COLOURS}`;
}

export function Service({ name }: { name: string }): VNode {
  return <span class={`service ${useServiceClass(name)}`}>{name}</span>;
}

const OUTCOMES = new Map([
  ['failure', { text: 'Failed', tone: 'bad' }],
  ['aborted', { text: 'Aborted', tone: 'plain' }],
  ['indeterminate', { text: 'Indeterminate', tone: 'plain' }],
  ['running', { text: 'Still running', tone: 'slow' }],
  ['open', { text: 'Not ended', tone: 'slow' }],
]);

/** Says in words what went wrong. Of a plain success it says nothing, unless `always`. */
export function Outcome(props: { outcome: string; overtime: boolean; always?: boolean }): VNode {
  const { outcome, overtime, always } = props;
  const known = OUTCOMES.get(outcome);
  const hasEnded = outcome !== 'running' && outcome !== 'open';
  return (
    <>
      {known && <span class={`badge ${known.tone}`}>{known.text}</span>}
      {overtime && hasEnded && <span class="badge slow">Overtime</span>}
      {always && !known && !overtime && <span class="badge good">Succeeded</span>}
    </>
  );
}
