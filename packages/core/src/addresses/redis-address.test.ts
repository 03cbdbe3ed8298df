import { parseRedisAddress } from './redis-address';

it.each([
  [' redis://cache\n', 'redis://cache:6379', { host: 'cache', port: 6379, db: 0 }],
  ['redis://secret@[::1]:7000/2', 'redis://[::1]:7000/2', { host: '::1', db: 2, password: 'secret' }],
  [
    'rediss://ops:p@ss#/%21@cache',
    'rediss://cache:6379',
    { username: 'ops', password: 'p@ss#/!', tls: { servername: 'cache' } },
  ],
  [
    'redis-sentinel://:x@a,b:1#main',
    'redis-sentinel://a:26379,b:1#main',
    { name: 'main', password: 'x', sentinels: [{ port: 26379 }, { port: 1 }] },
  ],
  ['redis-sentinel://a/1?sentinelMasterId=main', 'redis-sentinel://a:26379/1#main', { name: 'main', db: 1 }],
  ['redis-cluster://a,b', 'redis-cluster://a:6379,b:6379', {}],
])('reads %j', (url, label, options) => {
  expect(parseRedisAddress({ url })).toMatchObject({ label, options, isCluster: url.includes('cluster') });
});

it.each([
  ['cache:6379', 'not valid'],
  ['redis://', 'not valid'],
  ['redis://cache:99999', 'not valid'],
  ['redis://a,b', 'several hosts'],
  ['redis://a?tls=true', 'query'],
  ['redis-sentinel://a', 'no master'],
  ['redis-cluster://a/1', 'database'],
])('refuses %s', (url, reason) => {
  expect(() => parseRedisAddress({ url })).toThrow(reason);
});
