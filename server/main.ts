import { Command } from 'commander';
import { toSqlError } from '../src/errors.js';
import { PRODUCT_VERSION } from '../src/version.js';
import type * as Backups from './cli/backups.js';
import { configure } from './cli/configuration.js';
import {
  configOption,
  dataDirOption,
  listenOptions,
  loadOptions,
  memoryOption,
  option,
} from './cli/options.js';
import { query } from './cli/query.js';
import { RESULT_FORMATS } from './result-formats.js';
import { serve } from './cli/serve.js';
import type * as Users from './cli/users.js';

const EXAMPLES = `
Examples:
  tsql-server --demo
  tsql-server --load grid.zip --load readings=meters.csv
  tsql-server --load before=old/ --load after='new/*.xml'
  tsql-server query --load grid.zip "select cim_class, count(*) from elements group by 1"`;

const optionsOf = async <Options>(command: Command): Promise<Options> =>
  (await configure<Options>(command)).options;

/** Commander would miss a flag that it must have before the file is read. */
async function withDataDir<Options extends { dataDir: string }>(command: Command): Promise<Options> {
  const options = await optionsOf<Options>(command);
  if (options.dataDir === undefined)
    command.error(`error: required option '${dataDirOption().flags}' not specified`);
  return options;
}

const program = new Command('tsql-server')
  .description(
    'Serves CIM grid models and meter readings as SQL tables, to Postgres and Hive clients and to browsers.',
  )
  .version(PRODUCT_VERSION)
  .enablePositionalOptions()
  .addHelpText('after', EXAMPLES)
  .action(async (_, command: Command) => serve(await configure(command)));
for (const flag of [...loadOptions(), ...listenOptions()]) program.addOption(flag);

const queryCommand = program
  .command('query')
  .description('answer a query and exit, without opening a port')
  .argument('[sql]', 'one or more statements; standard input if left out')
  .addOption(option('--format <format>', 'how to print results').choices(RESULT_FORMATS).default('table'))
  .action(async (sql: string | undefined, _, command: Command) => query(sql, await optionsOf(command)));
for (const flag of loadOptions()) queryCommand.addOption(flag);

const dataCommand = (parent: Command, name: string, description: string): Command =>
  parent.command(name).description(description).addOption(configOption()).addOption(dataDirOption());

const users = (): Promise<typeof Users> => import('./cli/users.js');
const user = program.command('user').description('manage who may log in');
const userCommand = (name: string, description: string): Command => dataCommand(user, name, description);
userCommand(
  'add <name>',
  'add a user, or change one; the password comes from TSQL_PASSWORD, standard input or a prompt',
)
  .addOption(
    option('--role <role>', 'what the user may do (default: as before, or read-only for a new user)').choices(
      ['admin', 'read-only'],
    ),
  )
  .action(async (name: string, _, command: Command) =>
    (await users()).addUser(name, await withDataDir(command)),
  );
userCommand('remove <name>', 'remove a user').action(async (name: string, _, command: Command) =>
  (await users()).removeUser(name, await withDataDir(command)),
);
userCommand('list', 'list the users with their roles').action(async (_, command: Command) =>
  (await users()).listUsers(await withDataDir(command)),
);

const backups = (): Promise<typeof Backups> => import('./cli/backups.js');
dataCommand(program, 'backup <target>', 'copy a data directory into a folder, also while a server runs')
  .addOption(memoryOption())
  .action(async (target: string, _, command: Command) =>
    (await backups()).backup(target, await withDataDir(command)),
  );
dataCommand(program, 'restore <backup>', 'check a backup, and make a new data directory from it').action(
  async (folder: string, _, command: Command) =>
    (await backups()).restore(folder, await withDataDir(command)),
);
dataCommand(program, 'check [folder]', 'name what is damaged in a backup or a data directory')
  .addOption(memoryOption())
  .action(async (folder: string | undefined, _, command: Command) =>
    (await backups()).check(
      folder === undefined
        ? await withDataDir(command)
        : { ...(await optionsOf<object>(command)), dataDir: folder },
    ),
  );

void program
  .parseAsync()
  .catch((error: unknown) => {
    const { message, detail, hint } = toSqlError(error).fields;
    process.stderr.write([`error: ${message}`, detail, hint].filter(Boolean).join('\n') + '\n');
    process.exitCode = 1;
  })
  // A load that a signal cut short may still hold handles. Standard error is written out first.
  .then(() => process.stderr.write('', () => process.exit()));
