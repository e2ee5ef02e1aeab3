import picomatch from 'picomatch';
import { SqlError, messageOf } from '../../errors.js';
import { compareText } from '../../names.js';
import { cannotLoad, type LocalFile } from '../local-file.js';
import { isClutter, type ExpandedPath } from '../paths.js';
import type { Spool } from '../spool.js';
import { ATTEMPTS, type RemoteSettings, type RemoteStore } from './store.js';

/** Copies the files that an `s3://` or `hdfs://` path stands for into the spool. */
export async function download(
  url: string,
  settings: RemoteSettings,
  spool: Spool,
  signal: AbortSignal,
): Promise<ExpandedPath> {
  const [, root, scheme, authority, path] = /^((\w+):\/\/([^/]*))\/?(.*)$/s.exec(url) as unknown as [
    string,
    string,
    string,
    string,
    string,
  ];
  try {
    const store = /^s3/i.test(scheme)
      ? (await import('./s3.js')).openBucket(authority, settings)
      : (await import('./webhdfs.js')).openHdfs(scheme.toLowerCase(), authority, settings);
    const { base, isGlob } = picomatch.scan(path);
    const isMatch = isGlob ? picomatch([path, `${path}/**`]) : () => true;
    const listed = (await store.list(isGlob ? base : path, signal))
      .filter((file) => isMatch(file.path) && !file.path.slice(base.length).split('/').some(isClutter))
      .sort((a, b) => compareText(a.path, b.path));
    if (listed.length === 0)
      throw new SqlError('undefinedFile', isGlob ? 'no file matches' : 'no such file or folder');
    const files: LocalFile[] = [];
    for (const file of listed) files.push(await copy(store, file, `${root}/${file.path}`, spool, signal));
    return { isSingleFile: listed[0]!.path === path, files, roots: [] };
  } catch (error) {
    signal.throwIfAborted();
    if (error instanceof SqlError && error.message.startsWith('could not load')) throw error;
    throw cannotLoad(
      { name: url },
      error instanceof SqlError ? error.fields.condition : 'ioError',
      messageOf(error) || String(error),
    );
  }
}

/** Clients retry a request, but not a download that breaks off. */
async function copy(
  store: RemoteStore,
  { path, size }: Readonly<{ path: string; size: number }>,
  name: string,
  spool: Spool,
  signal: AbortSignal,
): Promise<LocalFile> {
  for (let attempt = 1; ; attempt++) {
    const content = await store.read(path, signal);
    try {
      const file = await spool.write(name, content);
      if (file.size === size) return file;
      throw cannotLoad(file, 'ioError', `it has ${file.size} bytes, but was listed with ${size}`);
    } catch (error) {
      if (attempt === ATTEMPTS || signal.aborted) throw error;
    }
  }
}
