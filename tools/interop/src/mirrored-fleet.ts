import { eurekaAt } from '@rollcall/testing/fixtures';
import { call } from '@rollcall/testing/sockets';
import { eventually } from '@rollcall/testing/time';

/** What a registry shows of the systems that it mirrors. */
export function mirroredAt(url: string) {
  const apps = async () => (await eurekaAt(url).get('apps')).json.applications.application;
  const statuses = async (app: string) =>
    Object.fromEntries((await eurekaAt(url).instancesOf(app)).map(({ instanceId, status }) => [instanceId, status]));
  const link = async () => (await call(`${url}/api/v1/status`)).json.links.find(({ kind }) => kind === 'mirror');
  return {
    statuses,
    names: async () => (await apps()).map(({ name }) => name).sort(),
    shows: (app: string, expected: object) =>
      eventually(async () => expect(await statuses(app)).toEqual(expected), 60_000),
    isUp: () => eventually(async () => expect(await link()).toMatchObject({ state: 'up' }), 60_000),
    /** It must be among the dashboard's problems too. */
    failsWith: (reason: RegExp) =>
      eventually(async () => {
        const { problems } = (await call(`${url}/api/v1/overview`)).json;
        expect(problems).toContainEqual(
          expect.objectContaining({ kind: 'link', cause: expect.stringMatching(reason) }),
        );
      }, 60_000),
  };
}
