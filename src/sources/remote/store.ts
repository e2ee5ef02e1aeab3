export type RemoteSettings = Readonly<{ s3Endpoint?: string; webhdfsUrl?: string }>;

export type RemoteFile = Readonly<{ path: string; size: number; version?: string }>;

/** A bucket or a file system. Paths are relative to its root, without a leading slash. */
export interface RemoteStore {
  /** The file of this path, or else the files below it. Empty if there are none. */
  list(path: string, signal: AbortSignal): Promise<RemoteFile[]>;
  /** A store that can tell refuses a file that is no longer the `version` that it listed. */
  read(path: string, signal: AbortSignal, version?: string): Promise<AsyncIterable<Uint8Array>>;
}

export function isRemote(path: string): boolean {
  return /^(s3[an]?|(s?web)?hdfs):\/\//i.test(path);
}
