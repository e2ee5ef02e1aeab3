import type { SingleBar } from 'cli-progress';
import type { LoadProgress } from '../../src/sources/progress.js';
import type { Log } from '../log.js';

const LOG_INTERVAL_MILLISECONDS = 2000;

const megabytes = (byteCount: number): string => `${(byteCount / 1e6).toFixed(1)} MB`;

/** Shows a load as a bar on a terminal, and as log lines anywhere else. */
export class ProgressDisplay implements LoadProgress {
  warningCount = 0;
  private label = '';
  private totalBytes = 0;
  private doneBytes = 0;
  private loggedAt = 0;

  private constructor(
    private readonly log: Log,
    private readonly bar: SingleBar | undefined,
  ) {}

  static async create(log: Log): Promise<ProgressDisplay> {
    if (!process.stderr.isTTY) return new ProgressDisplay(log, undefined);
    const { SingleBar } = await import('cli-progress');
    const format = 'Loading {label} [{bar}] {percentage}% of {size}';
    return new ProgressDisplay(
      log,
      new SingleBar({ format, barsize: 30, clearOnComplete: true, linewrap: true, gracefulExit: false }),
    );
  }

  begin(label: string, totalBytes: number): void {
    this.stop();
    [this.label, this.totalBytes, this.doneBytes, this.loggedAt] = [label, totalBytes, 0, performance.now()];
    if (this.bar) this.bar.start(totalBytes, 0, { label, size: megabytes(totalBytes) });
    else this.log.info(`loading ${label}: ${megabytes(totalBytes)}`);
  }

  advance(byteCount: number): void {
    this.doneBytes += byteCount;
    if (this.bar) return this.bar.update(this.doneBytes);
    if (performance.now() - this.loggedAt < LOG_INTERVAL_MILLISECONDS) return;
    this.loggedAt = performance.now();
    this.log.info(`loading ${this.label}: ${Math.floor((100 * this.doneBytes) / this.totalBytes)}%`);
  }

  note(message: string): void {
    this.stop();
    this.log.info(message);
  }

  warn(message: string, count = 1): void {
    this.warningCount += count;
    this.stop();
    this.log.warn(message);
  }

  stop(): void {
    this.bar?.stop();
  }
}
