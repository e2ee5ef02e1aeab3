import type { VNode } from 'preact';
import type { LoadStatus } from '../../server/http/api.js';
import { formatBytes } from '../common/format.js';

export const Loads = ({ loads }: Readonly<{ loads: readonly LoadStatus[] }>): VNode => (
  <ul aria-label="Loads">
    {loads.map(({ label, doneBytes, totalBytes }) => (
      <li class="row">
        {label}
        <progress aria-label={label} {...(doneBytes > 0 && { value: doneBytes, max: totalBytes })} />
        {totalBytes > 0 && (
          <span class="muted">
            {formatBytes(doneBytes)} of {formatBytes(totalBytes)}
          </span>
        )}
      </li>
    ))}
    {loads.length === 0 && <li class="muted">No file is being read just now.</li>}
  </ul>
);
