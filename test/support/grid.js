import { cimObject } from './files.js';

/**
 * A model from short entries: `[class, id, 'node node', properties]`. A node written `!n` has a terminal that is
 * not connected, and one written `?n` is not defined.
 */
export function gridObjects(entries) {
  const nodes = new Set();
  const objects = entries.flatMap(([className, id, ends = '', properties = {}]) => [
    cimObject(className, id, properties),
    ...ends
      .split(' ')
      .filter(Boolean)
      .map((end, i) => {
        const node = end.replace(/^[!?]/, '');
        if (!end.startsWith('?')) nodes.add(node);
        return cimObject('Terminal', `${id}_t${i + 1}`, {
          'ACDCTerminal.sequenceNumber': i + 1,
          'Terminal.ConductingEquipment': `#${id}`,
          'Terminal.ConnectivityNode': `#${node}`,
          ...(end.startsWith('!') && { 'ACDCTerminal.connected': false }),
        });
      }),
  ]);
  return [...objects, ...[...nodes].map((node) => cimObject('ConnectivityNode', node))];
}

/** Makes files the model of a schema, with options as an object. */
export async function loadModel(server, paths, options = {}, schema = 'public') {
  const list = Object.entries({ path: [paths].flat().join(','), ...options }).map(
    ([name, value]) => `${name} '${value}'`,
  );
  await server.query(`create schema if not exists ${schema}`);
  await server.query(`create or replace table ${schema}.elements using cim options (${list.join(', ')})`);
}

/** Each row as its values separated by blanks, with `-` for NULL. */
export async function linesOf(server, sql, values) {
  return (await server.texts(sql, values)).map((row) => row.map((value) => value ?? '-').join(' '));
}
