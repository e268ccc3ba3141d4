import { CallHeaders } from 'rxcall';
import { quotaHint } from '../../../src/features/pacing/quota-hint.js';

const NOW = 1_800_000_000_400;
const dated = (ms: number) => ({ date: new Date(ms).toUTCString() });

test.each<[Record<string, string | number>, [number, number] | undefined]>([
  [{ ratelimit: '"default";r=50;t=30' }, [50, 30_000]],
  [{ ratelimit: '"minute";r=5;t=30, "day";r=0;t=7200;pk=:dHJpYWw=:, "hour"; r=0; t=60' }, [0, 7_200_000]],
  [{ ratelimit: '"a;r=0;t=9, b";r=3;t=1' }, [3, 1000]],
  [{ ratelimit: 'limit=100, remaining=7, reset=5' }, [7, 5000]],
  [{ 'ratelimit-remaining': 2, 'ratelimit-reset': 4 }, [2, 4000]],
  [{ 'x-ratelimit-remaining': '598.0', 'x-ratelimit-reset': 60 }, [598, 60_000]],
  [{ 'x-ratelimit-remaining': 0, 'x-ratelimit-reset': 1_800_000_010, ...dated(NOW) }, [0, 9600]],
  [{ 'x-ratelimit-remaining': 0, 'x-ratelimit-reset': 1_800_003_610, ...dated(NOW + 3_600_000) }, [0, 10_000]],
  [{ 'x-rate-limit-remaining': 1, 'x-rate-limit-reset': NOW + 250 }, [1, 250]],
  [{ 'x-ratelimit-remaining': 0, 'x-ratelimit-reset': 1_700_000_000 }, [0, 0]],
  [{ 'x-ratelimit-remaining': 0, 'x-ratelimit-reset': 1_800_000_010, 'x-ratelimit-reset-after': 0.5 }, [0, 500]],
  [{ 'x-ratelimit-remaining': 0 }, undefined],
  [{ 'x-ratelimit-remaining': -1, 'x-ratelimit-reset': 'soon' }, undefined],
  [{ ratelimit: '"default";r=0', 'ratelimit-policy': '"default";q=100;w=10' }, undefined],
  [{}, undefined],
])('%j', (headers, expected) => {
  expect(quotaHint(new CallHeaders(headers), NOW)).toEqual(expected && { remaining: expected[0], reset: expected[1] });
});
