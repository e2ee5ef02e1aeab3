import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { logIn } from './common/client.js';
import { Failed } from './common/states.js';

export function Login({ onDone }: Readonly<{ onDone: () => void }>): VNode {
  const [error, setError] = useState<unknown>(undefined);
  const submit = (form: HTMLFormElement): void => {
    const fields = new FormData(form);
    logIn(fields.get('name') as string, fields.get('password') as string).then(onDone, setError);
  };
  return (
    <main class="centered">
      <form class="card" onSubmit={(event) => (event.preventDefault(), submit(event.currentTarget))}>
        <h1>Log in to tsql-server</h1>
        <label>
          User{' '}
          <input
            name="name"
            autocomplete="username"
            required
            ref={(input) => void (error ?? input?.focus())}
          />
        </label>
        <label>
          Password <input name="password" type="password" autocomplete="current-password" />
        </label>
        {error !== undefined && <Failed error={error} />}
        <button class="primary">Log in</button>
      </form>
    </main>
  );
}
