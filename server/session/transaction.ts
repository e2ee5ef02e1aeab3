import type { Settings, SettingsSnapshot } from './settings.js';

export type TransactionStatus = 'idle' | 'open' | 'failed';

/**
 * The transaction state of one connection. Tables do not change, so settings are all that there is to roll back.
 * Outside a block, each query is a transaction of its own, which starts when it is first needed.
 */
export class Transaction {
  status: TransactionStatus = 'idle';
  private start: Readonly<{ time: bigint; settings: SettingsSnapshot }> | undefined;

  constructor(
    private readonly settings: Settings,
    private readonly onEnd: (isCommitted: boolean) => void,
  ) {}

  /** Gives the time at which the transaction started, in microseconds since 1970. */
  ensureStarted(): bigint {
    this.start ??= { time: BigInt(Date.now()) * 1000n, settings: this.settings.snapshot };
    return this.start.time;
  }

  begin(): void {
    this.ensureStarted();
    this.status = 'open';
  }

  end(isCommitted: boolean): void {
    if (!isCommitted && this.start) this.settings.snapshot = this.start.settings;
    this.settings.dropLocalValues();
    this.status = 'idle';
    this.start = undefined;
    this.onEnd(isCommitted);
  }

  /** Call this after any error. */
  fail(): void {
    if (this.status === 'idle') this.end(false);
    else this.status = 'failed';
  }

  /** Call this when the client's query, or its batch of messages, is done. */
  endImplicit(): void {
    if (this.status === 'idle') this.end(true);
  }
}
