import { render, type VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import type { Status } from '../server/http/api.js';
import './common/base.css';
import { get, onLoginEnd } from './common/client.js';
import { useRequest } from './common/hooks.js';
import { Failed, Loading } from './common/states.js';
import { Loads } from './jobs/loads.js';
import { Login } from './login.js';
import { Shell } from './shell.js';

const POLL_MILLISECONDS = 1000;

function App(): VNode {
  const {
    value: status,
    error,
    reload,
  } = useRequest(() => get<Status>('api/status'), [], { keepsValue: true });
  useEffect(() => onLoginEnd(reload), []);
  useEffect(() => {
    const timer = error || status?.isReady === false ? setTimeout(reload, POLL_MILLISECONDS) : undefined;
    return () => clearTimeout(timer);
  }, [status, error]);

  if (!status) return error ? <Failed error={error} /> : <Loading what="Connecting" />;
  if (!status.user) return <Login onDone={reload} />;
  if (status.isReady) return <Shell key={status.user.name} status={status} user={status.user} />;
  return (
    <main class="centered">
      <div class="card">
        <h1>The server is loading its files</h1>
        <Loads loads={status.loads} />
      </div>
    </main>
  );
}

render(<App />, document.body);
