import { useEffect, useState } from 'preact/hooks';

export type Query = Record<string, string | number | undefined>;

/** The page's address, which holds all that is needed to show the same thing again. */
export function useAddress(): URL {
  const [href, setHref] = useState(location.href);
  useEffect(() => {
    const changed = (): void => setHref(location.href);
    addEventListener('popstate', changed);
    addEventListener('click', followLink);
    changed();
    return () => {
      removeEventListener('popstate', changed);
      removeEventListener('click', followLink);
    };
  }, []);
  return new URL(href);
}

export function navigate(path: string): void {
  history.pushState(null, '', path);
  dispatchEvent(new PopStateEvent('popstate'));
  scrollTo(0, 0);
}

/** Changes parameters of the address without adding to the history. */
export function setQuery(changes: Query): void {
  history.replaceState(null, '', hereWith(changes));
  dispatchEvent(new PopStateEvent('popstate'));
}

export function hereWith(changes: Query): string {
  const current = Object.fromEntries(new URLSearchParams(location.search));
  return withQuery(location.pathname, { ...current, ...changes });
}

/** The path with the time range of the address, which goes along from screen to screen. */
export function inRange(path: string, query: Query = {}): string {
  const { from, to } = Object.fromEntries(new URLSearchParams(location.search));
  return withQuery(path, { ...query, from, to });
}

export function withQuery(path: string, query: Query): string {
  const entries = Object.entries(query).filter(([, value]) => value !== undefined && value !== '');
  const text = new URLSearchParams(
    entries.map(([name, value]) => [name, String(value)]),
  ).toString();
  return text ? `${path}?${text}` : path;
}

export function requestPath(id: string, span?: string): string {
  // URLSearchParams, unlike encodeURIComponent, takes half a surrogate pair without throwing.
  const encoded = new URLSearchParams({ id }).toString().slice(3).replaceAll('+', '%20');
  return inRange(`/requests/${encoded}`, { span });
}

/** The id in a request's address, if it is one. */
export function idInPath(pathname: string): string | undefined {
  const encoded = /^\/requests\/(.+)$/.exec(pathname)?.[1];
  try {
    return encoded && decodeURIComponent(encoded);
  } catch {
    return encoded;
  }
}

export function useTitle(title: string): void {
  useEffect(() => {
    document.title = `${title} · Overtime`;
  }, [title]);
}

function followLink(event: MouseEvent): void {
  const link = (event.target as Element).closest('a');
  const wantsNewTab = event.metaKey || event.ctrlKey || event.shiftKey || event.altKey;
  if (!link || wantsNewTab || event.defaultPrevented) return;
  event.preventDefault();
  navigate(link.href);
}
