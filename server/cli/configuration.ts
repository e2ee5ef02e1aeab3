// Settles a command's options: flags win over the environment, and that over the file of --config.
import type { Command, Option } from 'commander';

export type Configuration<Options> = Readonly<{
  options: Options;
  /** Gives them as the file has them now. It throws if the file is bad. */
  reread: () => Options;
}>;

const flagsBelow = (command: Command): Option[] => [
  ...command.options,
  ...command.commands.flatMap(flagsBelow),
];

export async function configure<Options>(command: Command): Promise<Configuration<Options>> {
  let program = command;
  while (program.parent) program = program.parent;
  if (program !== command) inheritFlags(program, command);
  const given = command.opts<Record<string, unknown>>();
  if (typeof given.config !== 'string') return { options: given as Options, reread: () => given as Options };

  const { config: path } = given;
  const { readConfigFile } = await import('./config-file.js');
  // One file serves all commands, and each takes the keys that it has flags for.
  const flags = flagsBelow(program).filter((flag) => flag.envVar !== undefined && flag.name() !== 'config');
  const isOpen = (name: string): boolean =>
    hasFlag(command, name) && (command.getOptionValueSource(name) ?? 'default') === 'default';
  const reread = (): Options => {
    const values = Object.entries(readConfigFile(path, flags)).filter(([name]) => isOpen(name));
    return { ...given, ...Object.fromEntries(values) } as Options;
  };
  return { options: reread(), reread };
}

const hasFlag = (command: Command, name: string): boolean =>
  command.options.some((flag) => flag.attributeName() === name);

/** Flags may also stand before the command's word. */
function inheritFlags(program: Command, command: Command): void {
  for (const [name, value] of Object.entries<unknown>(program.opts())) {
    if (program.getOptionValueSource(name) !== 'cli') continue;
    const given: unknown = command.getOptionValue(name);
    const isRepeated = command.getOptionValueSource(name) === 'cli';
    if (!isRepeated || Array.isArray(given))
      command.setOptionValueWithSource(name, isRepeated ? [value, given].flat() : value, 'cli');
  }
}
