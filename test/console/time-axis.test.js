import { expect, test } from 'vitest';
import { TimeAxis } from '../../console/query/time-axis.ts';

const [HOUR, DAY] = [3600, 86_400];

test.each([
  ['', '2024-03-31T01:30Z', '2024-03-31T03:00Z', 1800, '01:30 2024-03-31|02:00|02:30|03:00'],
  ['', '2024-01-01T00:00Z', '2024-01-01T00:00:01Z', 0.5, '00:00:00 2024-01-01|00:00:00.5|00:00:01'],
  ['Europe/Zurich', '2024-10-26T23:00Z', '2024-10-27T02:00Z', HOUR, '01:00 2024-10-27|02:00|02:00|03:00'],
  [
    'Europe/Zurich',
    '2024-03-30T16:00Z',
    '2024-03-31T10:00Z',
    6 * HOUR,
    '18:00 2024-03-30|00:00 2024-03-31|06:00|12:00',
  ],
  ['Asia/Kathmandu', '2024-01-01T00:00Z', '2024-01-01T02:00Z', HOUR, '06:00 2024-01-01|07:00'],
  ['America/Santiago', '2024-09-07T00:00Z', '2024-09-09T12:00Z', DAY, '7 Sep 2024|8 Sep|9 Sep'],
  ['America/Lima', '2023-11-15T00:00Z', '2024-02-15T00:00Z', 30 * DAY, 'Dec 2023|Jan 2024|Feb'],
  ['', '1890-06-01T00:00Z', '2010-01-01T00:00Z', 50 * 365 * DAY, '1900|1950|2000'],
])('the labels in "%s" from %s to %s', (zone, from, to, step, labels) => {
  const axis = new TimeAxis(zone);
  const ticks = axis.ticks(Date.parse(from) / 1000, Date.parse(to) / 1000, step);
  expect(axis.labels(ticks, step).join('|').replaceAll('\n', ' ')).toBe(labels);
});
