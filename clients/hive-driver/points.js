// node clients/hive-driver/points.js PORT [USER PASSWORD]
import hive from 'hive-driver';

const [port, username = 'hive', password = ''] = process.argv.slice(2);
const { TCLIService, TCLIService_types: types } = hive.thrift;
const utils = new hive.HiveUtils(types);

const client = await new hive.HiveClient(TCLIService, types).connect(
  { host: '127.0.0.1', port: Number(port) },
  new hive.connections.TcpConnection(),
  new hive.auth.PlainTcpAuthentication({ username, password }),
);
const session = await client.openSession({
  client_protocol: types.TProtocolVersion.HIVE_CLI_SERVICE_PROTOCOL_V10,
});

async function show(title, operation) {
  await utils.waitUntilReady(operation, false);
  await utils.fetchAll(operation);
  await operation.close();
  console.log(`-- ${title}`);
  for (const row of utils.getResult(operation).getValue()) console.log(Object.values(row).join('|'));
}

const run = (statement) => session.executeStatement(statement, { runAsync: true });
await show('tables', await run('show tables'));
await show('columns', await run('describe points'));
await show('points', await run('select * from points'));
await show('count', await run('select count(1) from points'));
await show('schemas', await session.getSchemas({}));
await session.close();
client.close();
