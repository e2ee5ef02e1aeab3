import { existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll } from 'vitest';

/** Real exports, which are kept beside the repository. Tests that read them skip where they are absent. */
export const SHARED = fileURLToPath(new URL('../../../shared', import.meta.url));
export const HAS_SHARED = existsSync(join(SHARED, 'cim', 'expected.json'));

const root = mkdtempSync(join(tmpdir(), 'tsql-test-'));
afterAll(() => rmSync(root, { recursive: true, force: true }));

/** Writes files, by relative path, into a new folder, and gives its path. */
export function folderOf(files = {}) {
  const folder = mkdtempSync(join(root, 'f'));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

export function fileOf(name, content) {
  return join(folderOf({ [name]: content }), name);
}

export const RDF = 'http://www.w3.org/1999/02/22-rdf-syntax-ns#';
export const CIM = 'http://iec.ch/TC57/CIM100#';

/** A CIM document whose body starts on line 2. */
export function cimXml(body, rootAttributes = '') {
  const namespaces = `xmlns:rdf="${RDF}" xmlns:cim="${CIM}" xmlns:md="http://iec.ch/TC57/61970-552/ModelDescription/1#"`;
  return `<rdf:RDF ${namespaces} ${rootAttributes}>\n${body}\n</rdf:RDF>\n`;
}

/** One object on one line. An id with `#` or `:` is an rdf:about, and a value with `#` or `urn:` is a reference. */
export function cimObject(className, id, properties = {}) {
  const elements = Object.entries(properties).flatMap(([name, values]) =>
    [values].flat().map((value) => {
      const tag = name.includes(':') ? name : `cim:${name}`;
      return /#|^urn:/.test(value) ? `<${tag} rdf:resource="${value}"/>` : `<${tag}>${value}</${tag}>`;
    }),
  );
  const tag = className.includes(':') ? className : `cim:${className}`;
  return `<${tag} rdf:${/[#:]/.test(id) ? 'about' : 'ID'}="${id}">${elements.join('')}</${tag}>`;
}

export const cimFile = (objects, rootAttributes) =>
  fileOf('model.xml', cimXml(objects.join('\n'), rootAttributes));

/** A folder that every file of this test file is in, for --allow-path. */
export const TEST_ROOT = root;
