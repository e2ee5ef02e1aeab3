// What stands in the place of something that is missing, late or broken.
import type { ComponentChildren, VNode } from 'preact';
import { failureOf } from './client.js';
import type { Request } from './hooks.js';

export const Empty = ({
  title,
  children,
}: Readonly<{ title: string; children?: ComponentChildren }>): VNode => (
  <div class="state">
    <strong>{title}</strong>
    {children && <p>{children}</p>}
  </div>
);

export const Loading = ({ what }: Readonly<{ what: string }>): VNode => (
  <div class="state" role="status">
    <progress aria-label={what} />
    {what}…
  </div>
);

export function Failed({ error, onRetry }: Readonly<{ error: unknown; onRetry?: () => void }>): VNode {
  const { message, detail, hint } = failureOf(error);
  return (
    <div class="failure" role="alert">
      <strong>{message}</strong>
      {[detail, hint].map((text) => text && <p>{text}</p>)}
      {onRetry && <button onClick={onRetry}>Try again</button>}
    </div>
  );
}

type AwaitedProps<T> = Readonly<{ request: Request<T>; what: string; render: (value: T) => VNode }>;

export function Awaited<T>({ request: { value, error, reload }, what, render }: AwaitedProps<T>): VNode {
  return (
    <>
      {error !== undefined && <Failed error={error} onRetry={reload} />}
      {value !== undefined ? render(value) : error === undefined && <Loading what={what} />}
    </>
  );
}
