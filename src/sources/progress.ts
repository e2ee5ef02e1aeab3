/** How a load tells its caller what it is doing. */
export interface LoadProgress {
  /** Starts a step that will pass over the given number of bytes. */
  begin(label: string, totalBytes: number): void;
  advance(byteCount: number): void;
  /** `count` is how many things it is about. */
  warn(message: string, count?: number): void;
  note(message: string): void;
}
