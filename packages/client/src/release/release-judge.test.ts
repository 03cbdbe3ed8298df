import { ReleaseJudge } from './release-judge';

const PLAN = { version: 'new', steps: [5], stepMs: 1_000, minCalls: 100, maxSlowdown: 2 };

it.each([
  [0, /too little traffic\. No call to any version is reported/],
  [3, /too little traffic\. It has failed 0 of 3 calls/],
])('tells a lack of reports from a lack of calls, at %i calls', (tries, text) => {
  const sample = { up: 1, ailing: 0, failedShare: 0, tries, failures: 0, latency: tries > 0 ? [[20, tries]] : [] };
  const samples = ['new', 'old'].map((version) => ({ version, ...sample }));
  const judge = new ReleaseJudge(PLAN, 0);
  judge.judge(samples, 0);
  expect(judge.judge(samples, 30_000)).toMatchObject({ state: 'taken-back', text: expect.stringMatching(text) });
});
