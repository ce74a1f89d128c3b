// Error groups as the terminal and the page both word them.
import { formatCount, plural } from '../figures.js';
import type { ErrorGroup, ErrorReport } from './error-groups.js';

export function headingOf({ type, message, status }: ErrorGroup): string {
  if (status !== undefined) return `${type}, with no error logged`;
  return message ? `${type}: ${message}` : type;
}

export function describeHandled({ count, handled }: ErrorGroup): string | undefined {
  if (handled === 0) return undefined;
  return handled === count ? 'failed no request' : `${formatCount(handled)} failed no request`;
}

export function summaryOf({ groups }: ErrorReport): string {
  const count = groups.reduce((sum, group) => sum + group.count, 0);
  return `${plural(count, 'error')} in ${plural(groups.length, 'group')}`;
}

export function caveatOn({ unlinked }: ErrorReport): string | undefined {
  if (unlinked === 0) return undefined;
  return `There were too many failures to follow ${formatCount(unlinked)} of them across services, so those may count once in each. A shorter period has fewer.`;
}
