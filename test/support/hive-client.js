// The generated Thrift client of hive-driver, with its calls as promises.
import hive from 'hive-driver';

export const { TCLIService, TCLIService_types: T } = hive.thrift;

const TYPE_NAMES = Object.fromEntries(
  Object.entries(T.TTypeId).map(([name, id]) => [id, name.replace('_TYPE', '').toLowerCase()]),
);

function valuesOf(column) {
  const [kind, { values, nulls }] = Object.entries(column).find(([, own]) => own);
  const read = {
    i64Val: (value) => String(value.toBuffer().readBigInt64BE()),
    binaryVal: (value) => value.toString('hex'),
  }[kind];
  return values.map((value, row) => ((nulls[row >> 3] >> (row & 7)) & 1 ? null : (read?.(value) ?? value)));
}

export function rowsOfSet({ columns }) {
  const lists = columns.map(valuesOf);
  return (lists[0] ?? []).map((_, row) => lists.map((values) => values[row]));
}

/** `transport` is `sasl`, `nosasl` or `http`. */
export async function connectHive(
  port,
  { transport = 'sasl', username = 'hive', password = '', version = 9, configuration, options } = {},
) {
  const [Connection, auth] = {
    sasl: [hive.connections.TcpConnection, new hive.auth.PlainTcpAuthentication({ username, password })],
    nosasl: [hive.connections.TcpConnection, new hive.auth.NoSaslAuthentication()],
    http: [hive.connections.HttpConnection, new hive.auth.PlainHttpAuthentication({ username, password })],
  }[transport];
  const driver = new hive.HiveClient(TCLIService, T).on('error', () => {});
  await driver.connect(
    {
      host: '127.0.0.1',
      port,
      options: { path: transport === 'http' ? '/cliservice' : undefined, ...options },
    },
    new Connection(),
    auth,
  );

  /** Gives the response, whatever its status. */
  const send = (method, fields) =>
    new Promise((resolve, reject) =>
      driver.client[method](new T[`T${method}Req`](fields), (error, response) =>
        error ? reject(error) : resolve(response),
      ),
    );
  const call = async (method, fields) => {
    const response = await send(method, fields);
    const { statusCode = 0, errorMessage, sqlState } = response.status ?? {};
    if (statusCode > 1) throw Object.assign(new Error(errorMessage), { sqlState, statusCode });
    return response;
  };
  const opened = await call('OpenSession', {
    client_protocol: version,
    username,
    password,
    configuration,
  }).catch((error) => {
    driver.close();
    throw error;
  });
  const { sessionHandle } = opened;
  const start = async (method, fields) => (await call(method, { sessionHandle, ...fields })).operationHandle;
  const fetch = async (operationHandle, fields) =>
    rowsOfSet(
      (await call('FetchResults', { operationHandle, orientation: 0, maxRows: 1000, ...fields })).results,
    );
  const resultOf = async (operationHandle, maxRows = 1000) => {
    const { columns } = (await call('GetResultSetMetadata', { operationHandle })).schema;
    const rows = [];
    for (let page; (page = await fetch(operationHandle, { maxRows })).length > 0;) rows.push(...page);
    const log = (await fetch(operationHandle, { fetchType: 1 }).catch(() => [])).flat();
    await call('CloseOperation', { operationHandle });
    return {
      names: columns.map(({ columnName }) => columnName),
      types: columns.map(({ typeDesc }) => TYPE_NAMES[typeDesc.types[0].primitiveEntry.type]),
      rows,
      log,
    };
  };
  const query = async (statement, fields) =>
    resultOf(await start('ExecuteStatement', { statement, ...fields }));
  return {
    opened,
    sessionHandle,
    send,
    call,
    start,
    fetch,
    query,
    rows: async (statement, maxRows) =>
      (await resultOf(await start('ExecuteStatement', { statement }), maxRows)).rows,
    /** The rows of a metadata call, as objects. */
    async browse(method, fields) {
      const { names, rows } = await resultOf(await start(method, fields));
      return rows.map((row) => Object.fromEntries(names.map((name, i) => [name, row[i]])));
    },
    /** The error that a statement must fail with. */
    error: (statement) =>
      query(statement).then(
        () => Promise.reject(new Error(`did not fail: ${statement}`)),
        (error) => error,
      ),
    /** Drops the socket, without a word. */
    drop: () => driver.close(),
  };
}
