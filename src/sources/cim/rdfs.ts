import { cannotLoad, type LocalFile } from '../local-file.js';
import { readDescriptions, type Description } from '../rdf/descriptions.js';
import {
  splitPropertyName,
  type AttributeType,
  type ClassFacts,
  type DeclaredAttribute,
} from './class-model.js';

/** CIM's primitives and XML Schema's, in lower case. */
const PRIMITIVES = new Map<string, AttributeType>([
  ...['string', 'time', 'duration', 'monthday', 'gmonthday', 'anyuri', 'uri', 'literal'].map(
    (name) => [name, 'text'] as const,
  ),
  ...['integer', 'int', 'long', 'short', 'nonnegativeinteger'].map((name) => [name, 'integer'] as const),
  ...['float', 'double', 'decimal'].map((name) => [name, 'double'] as const),
  ['boolean', 'boolean'],
  ['date', 'date'],
  ['datetime', 'timestamp'],
]);

export function localName(uri: string): string {
  return uri.slice(Math.max(uri.lastIndexOf('#'), uri.lastIndexOf('/')) + 1);
}

export function primitiveType(name: string): AttributeType | undefined {
  return PRIMITIVES.get(name.toLowerCase());
}

const localNames = (description: Description | undefined, property: string): string[] =>
  description?.get(property)?.map(localName) ?? [];

/** Reads classes and attribute types from RDFS, with or without the `cims:` annotations of CIM profiles. */
export async function readRdfs(
  file: LocalFile,
  knownTypes: ReadonlyMap<string, AttributeType>,
): Promise<ClassFacts[]> {
  const descriptions = await readDescriptions(file);
  const byName = new Map([...descriptions].map(([uri, description]) => [localName(uri), description]));
  const enumerations = new Set(
    [...descriptions.values()].flatMap((description) => localNames(description, 'type')),
  );

  const typeOf = (range: string): AttributeType | undefined => {
    const stereotypes = localNames(byName.get(range), 'stereotype');
    if (stereotypes.includes('enumeration') || enumerations.has(range)) return 'enum';
    if (!stereotypes.includes('CIMDatatype')) return primitiveType(range);
    return primitiveType(localNames(byName.get(`${range}.value`), 'dataType')[0] ?? 'float');
  };

  const typeOfRange = (uri: string): AttributeType | undefined => {
    const name = localName(uri);
    // A blank node, or one of XML Schema's rarer types, may hold anything.
    const isOpen = name === uri || uri.includes('www.w3.org/');
    return typeOf(name) ?? knownTypes.get(name) ?? (isOpen ? undefined : 'reference');
  };

  const classes = new Map<
    string,
    { name: string; parent: string | undefined; attributes: DeclaredAttribute[] }
  >();
  const classNamed = (name: string): NonNullable<ReturnType<typeof classes.get>> => {
    if (!classes.has(name)) {
      const parent = byName
        .get(name)
        ?.get('subClassOf')
        ?.find((uri) => /[#/]/.test(uri) && !uri.includes('www.w3.org/') && localName(uri) !== name);
      classes.set(name, { name, parent: parent && localName(parent), attributes: [] });
    }
    return classes.get(name)!;
  };

  for (const [uri, description] of descriptions) {
    const local = localName(uri);
    if (localNames(description, 'type').includes('Class') && local !== uri && !typeOf(local))
      classNamed(local);
    const [range] = [...(description.get('dataType') ?? []), ...(description.get('range') ?? [])];
    const upperBound = localNames(description, 'multiplicity')[0]?.match(/[^.:]*$/)?.[0];
    for (const domain of localNames(description, 'domain').filter((name) => !typeOf(name))) {
      classNamed(domain).attributes.push({
        name: splitPropertyName(local).name,
        type: range === undefined ? undefined : typeOfRange(range),
        isMany: upperBound === undefined ? undefined : upperBound !== '1',
        source: { namespace: uri.slice(0, -local.length), local },
      });
    }
  }
  if (classes.size === 0) throw cannotLoad(file, 'badFileFormat', 'it declares no RDFS class or property');
  return [...classes.values()];
}
