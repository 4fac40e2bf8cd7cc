import { DOMParser } from 'linkedom';
import { expect, test } from 'vitest';
import { formatCsv } from '../../src/report/csv.js';
import { barChart, xyChart } from '../../src/report/plot.js';

const HOSTILE = '</text><script>"&';

test('labels stay text in charts', () => {
  const series = [HOSTILE, 'b'].map((name) => ({ name, points: [{ x: HOSTILE, y: 1 }] }));
  const charts = [
    xyChart({ title: HOSTILE, x: { label: HOSTILE }, y: { label: 'y' }, series }),
    barChart({ x: { label: 'x' }, bars: [{ label: HOSTILE, value: 1 }] }),
  ];
  for (const chart of charts) {
    const svg = new DOMParser().parseFromString(chart, 'image/svg+xml');
    expect(svg.querySelector('script')).toBeNull();
    expect(svg.documentElement.textContent).toContain(HOSTILE);
  }
});

test('a bar is as long as its value', () => {
  const chart = barChart({
    x: { label: 'x' },
    bars: [1, 4].map((value) => ({ label: 'same', value })),
  });
  const bars = [
    ...new DOMParser().parseFromString(chart, 'image/svg+xml').querySelectorAll('rect'),
  ];
  const [short, long] = bars.map((bar) => Number(bar.getAttribute('width')));
  expect(long / short).toBeCloseTo(4);
});

test('CSV keeps text from becoming a formula, and leaves numbers alone', () => {
  expect(formatCsv({ headings: ['a', 'b', 'c'], rows: [['=1+1', -2, 'x,y']] })).toBe(
    `a,b,c\n'=1+1,-2,"x,y"\n`,
  );
});
