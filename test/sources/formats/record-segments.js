// Usage: node test/sources/formats/record-segments.js VERSION. Records a data directory whose sources' files are gone, so
// that a later release has only the segments to go by.
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { zipSync } from 'fflate';
import { inStore } from '../../support/store.js';

const here = (name) => fileURLToPath(new URL(name, import.meta.url));
const folder = mkdtempSync(join(tmpdir(), 'tsql-format-'));
const put = (name, content) => writeFileSync(join(folder, name), content);
const query = (sql) =>
  execFileSync(
    process.execPath,
    [here('../../../bin/tsql-server.cjs'), 'query', '--data-dir', 'data', '--allow-path', '.', sql],
    { cwd: folder },
  );

const equipment = (kind, id, nodes) =>
  `<cim:${kind} rdf:ID="${id}"/>${nodes
    .map(
      (node, i) =>
        `<cim:Terminal rdf:ID="${id}${i}"><cim:Terminal.ConductingEquipment rdf:resource="#${id}"/><cim:Terminal.ConnectivityNode rdf:resource="#${node}"/></cim:Terminal>`,
    )
    .join('')}`;
put(
  'grid.xml',
  `<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:cim="http://iec.ch/TC57/CIM100#">
  <cim:ConnectivityNode rdf:ID="a"/><cim:ConnectivityNode rdf:ID="b"/>
  ${equipment('EnergySource', 'infeed', ['a'])}${equipment('Breaker', 'breaker', ['a', 'b'])}${equipment('EnergyConsumer', 'house', ['b'])}
</rdf:RDF>`,
);
mkdirSync(join(folder, 'inbox'));
put('inbox/1.csv', 'meter;day;kwh\n01;25/10/2024;1\n02;25/10/2024;2\nbad row\n');
query(`create table grid using cim options (path 'grid.xml');
  create table readings using csv options (path 'inbox', key 'meter,day', keep_removed true, on_error 'skip') partitioned by (meter)`);
// The next start takes these, and ends before it merges.
put('inbox/2.csv', 'meter;day;kwh;flag\n02;25/10/2024;2,5;E\n');
put('inbox/3.csv', '<html></html>');
query('select 1');

await inStore(join(folder, 'data'), `UPDATE catalog SET text = replace(text, '${folder}/', ''); CHECKPOINT`);
const files = readdirSync(join(folder, 'data'), { recursive: true })
  .filter((name) => name !== 'segments' && name !== 'audit.log')
  .map((name) => [name, readFileSync(join(folder, 'data', name))]);
writeFileSync(
  here(`version-${process.argv[2]}-segments.zip`),
  zipSync(Object.fromEntries(files), { level: 9 }),
  { flag: 'wx' },
);
rmSync(folder, { recursive: true });
