// The peer of the CIM benchmark: one pass of saxes, namespaces on, that keeps nothing. Process start is not counted.
import { createReadStream } from 'node:fs';
import { SaxesParser } from 'saxes';

const started = performance.now();
for (const path of process.argv.slice(2)) {
  const parser = new SaxesParser({ xmlns: true });
  for await (const chunk of createReadStream(path, 'utf8')) parser.write(chunk);
  parser.close();
}
console.log(JSON.stringify({ seconds: (performance.now() - started) / 1000 }));
