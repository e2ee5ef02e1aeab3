import { spawn, type ChildProcess, type StdioOptions } from 'node:child_process';

const STDERR_CHARACTERS = 2000;

export type Ending = Readonly<{
  code: number | null;
  how: string;
  stderr: string;
  startError?: NodeJS.ErrnoException;
}>;

export type Child = Readonly<{ process: ChildProcess; ended: Promise<Ending>; kill: () => Promise<Ending> }>;

/** Starts a program without a shell, in a process group of its own, so that all that it starts can be ended with it. */
export function startChild(
  command: string,
  args: readonly string[],
  cwd: string,
  stdin: number | 'pipe',
): Child {
  const stdio: StdioOptions = [stdin, 'pipe', 'pipe'];
  const child = spawn(command, args, { cwd, stdio, detached: process.platform !== 'win32' });
  let stderr = '';
  let startError: Error | undefined;
  let hasExited = false;
  const killGroup = (): void => {
    try {
      if (child.pid !== undefined && !hasExited)
        process.kill(process.platform === 'win32' ? child.pid : -child.pid, 'SIGKILL');
    } catch {
      // The group has no processes left.
    }
  };
  child
    .stderr!.setEncoding('utf8')
    .on('data', (text: string) => (stderr = (stderr + text).slice(-STDERR_CHARACTERS)));
  child.stdin?.on('error', () => undefined);
  child.on('error', (error) => (startError = error));
  child.on('exit', () => {
    // What it has left running would keep its output open.
    killGroup();
    hasExited = true;
  });
  const ended = new Promise<Ending>((resolve) =>
    child.on('close', (code, signal) =>
      resolve({
        code,
        how: signal ? `was ended by ${signal}` : `exited with status ${code}`,
        stderr: stderr.replaceAll('\0', '').trim(),
        startError,
      }),
    ),
  );
  const kill = (): Promise<Ending> => {
    killGroup();
    child.stdout!.destroy();
    child.stderr!.destroy();
    return ended;
  };
  return { process: child, ended, kill };
}
