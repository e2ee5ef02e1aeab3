// The drawings that the page has fetched. A large one has megabytes, and two views use it.
import type { CatalogInfo, Drawing, DrawingSource } from '../../server/http/api.js';
import { post } from '../common/client.js';

const drawings = new Map<string, Promise<Drawing>>();
let known = '';

/** Changes when a model is loaded anew. */
export const editionOf = ({ sources }: CatalogInfo): string =>
  sources.flatMap(({ format, loadedAt }) => (format === 'cim' ? loadedAt : [])).join();

export function forgetDrawings(catalog: CatalogInfo): CatalogInfo {
  if (known !== editionOf(catalog)) drawings.clear();
  known = editionOf(catalog);
  return catalog;
}

export function drawingOf(schema: string, source?: DrawingSource): Promise<Drawing> {
  const key = JSON.stringify([schema, source]);
  if (!drawings.has(key))
    drawings
      .set(key, post<Drawing>('api/drawing', { schema, source }))
      .get(key)!
      .catch(() => drawings.delete(key));
  return drawings.get(key)!;
}
