import { readFileSync } from 'node:fs';

/** The steps of each story, by its title. */
export const STORIES = Object.fromEntries(
  readFileSync(new URL('stories.sql', import.meta.url), 'utf8')
    .trim()
    .split('\n\n')
    .slice(1)
    .map((paragraph) => paragraph.split('\n'))
    .map(([title, ...steps]) => [title.slice('-- '.length), steps]),
);
