import { OutOfScope } from './app-scope';
import { CompositeRepository, PatternRepository } from './combined';
import { type Repository, type RepositoryHealth, servesNothing } from './repository';

const member = (state: RepositoryHealth['state']): Repository => ({
  environment: async () => ({ sources: [] }),
  file: async () => undefined,
  health: async () => [{ name: state, state }],
});
const [up, stale, down] = [member('up'), member('stale'), member('down')];
const strict = (...members: Repository[]) => new CompositeRepository(members);
const lenient = (...members: Repository[]) => new CompositeRepository(members, { failOnError: false });
const routed = (pattern: string, repository: Repository, fallback: Repository) =>
  new PatternRepository([{ patterns: [pattern], repository }], fallback);

it.each([
  ['a composite with one member down', strict(up, down), true],
  ['a composite with a stale copy', strict(up, stale), false],
  ['a lenient composite with one member down', lenient(up, down), false],
  ['a lenient composite with all down', lenient(down, down), true],
  ["one pattern's repository down", strict(routed('orders*', down, up), up), false],
  ['the default repository down beside a pattern', routed('orders*', up, down), false],
  ['a pattern for all apps down', routed('*', down, up), true],
  ['all patterns down in a composite', strict(routed('orders*', down, down), up), true],
])('knows whether every request fails with %s', async (_name, repository, expected) => {
  expect(servesNothing(await repository.health())).toBe(expected);
});

it('answers without a member that fails, but not without one that the caller may not read', async () => {
  const failing = (error: Error): Repository => ({ ...up, environment: () => Promise.reject(error) });
  const query = { apps: ['orders'], profiles: ['prod'] };
  await expect(lenient(up, failing(new Error('Down.'))).environment(query)).resolves.toMatchObject({ sources: [] });
  const refusal = new OutOfScope('REPOSITORY_REFUSED', 'Not yours.');
  await expect(lenient(up, failing(refusal)).environment(query)).rejects.toBe(refusal);
});
