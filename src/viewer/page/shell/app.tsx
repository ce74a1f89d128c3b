import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Status } from '../../api.js';
import { ChangesScreen } from '../changes/changes-screen.js';
import { ErrorsScreen } from '../errors/errors-screen.js';
import { LogsScreen } from '../logs/logs-screen.js';
import { idInPath, useAddress } from '../navigation.js';
import { OverviewScreen } from '../overview/overview-screen.js';
import { Pending } from '../parts/empty.js';
import { Services } from '../parts/labels.js';
import { RequestScreen } from '../request/request-screen.js';
import { RequestsScreen } from '../requests/requests-screen.js';
import { useHeld, useStatus } from '../server-data.js';
import { Footer } from './footer.js';
import { Header } from './header.js';
import { NoRecords, Notices } from './notices.js';

const SCREENS = new Map([
  ['/', OverviewScreen],
  ['/errors', ErrorsScreen],
  ['/changes', ChangesScreen],
]);

export function App(): VNode {
  const address = useAddress();
  const { data: status, error } = useStatus();
  const [isPaused, setPaused] = useState(false);
  const version = useHeld(status?.version ?? '', isPaused);
  return (
    <Services.Provider value={status?.services ?? []}>
      <Header
        path={address.pathname}
        status={error ? undefined : status}
        isPaused={isPaused}
        onPause={() => setPaused(!isPaused)}
      />
      <main>
        {status ? (
          <>
            <Notices status={status} isLost={error !== undefined} />
            <Screen address={address} status={status} version={version} />
          </>
        ) : (
          <Pending title="Connecting…" error={error} />
        )}
      </main>
      {status && <Footer status={status} />}
    </Services.Provider>
  );
}

function Screen(props: { address: URL; status: Status; version: string }): VNode {
  const { address, status, version } = props;
  const query = address.searchParams;
  const id = idInPath(address.pathname);
  if (address.pathname === '/logs') return <LogsScreen status={status} />;
  if (id) return <RequestScreen key={id} id={id} query={query} status={status} version={version} />;
  if (status.logs.every((log) => log.records === 0)) return <NoRecords status={status} />;
  const Shown = SCREENS.get(address.pathname) ?? RequestsScreen;
  return <Shown query={query} status={status} version={version} />;
}
