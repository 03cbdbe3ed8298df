import { Fleet, search } from './fleet';

const record = (app: string, instanceId: string, status = 'UP', metadata = {}, more = {}) => ({
  ...{ app, instanceId, status, metadata, overriddenStatus: 'UNKNOWN', actionType: 'ADDED', dataCenterInfo: {} },
  ...{ hostName: 'host', ipAddr: '127.0.0.1', port: { $: 80 }, securePort: { $: 443, '@enabled': 'false' }, ...more },
});

function fleetOf(...instance) {
  const fleet = new Fleet();
  fleet.replace({ applications: { application: [{ instance }] } });
  return fleet;
}

describe('the fleet', () => {
  it('puts the worst apps first, and in each the worst instances and zones', () => {
    const apps = fleetOf(
      record('A', 'a1'),
      ...[record('B', 'b1'), record('B', 'b2', 'STARTING')],
      ...[record('C', 'c1', 'UP', { zone: 'east' }), record('C', 'c2', 'DOWN', { zone: 'west' })],
      record('D', 'd1', 'OUT_OF_SERVICE'),
    ).apps();
    expect(apps.map(({ name, health }) => `${name} ${health}`)).toEqual([
      'D down',
      'C degraded',
      'B changing',
      'A healthy',
    ]);
    expect(apps[1]).toMatchObject({
      members: [{ id: 'c2' }, { id: 'c1' }],
      zones: [{ name: 'west', up: 0 }, { up: 1 }],
    });
  });

  it('follows changes, and sums up only the app that has changed', () => {
    const fleet = fleetOf(record('A', 'a1'), record('B', 'b1'), record('C', 'c1'));
    const [a] = fleet.apps();
    fleet.apply(record('B', 'b1', 'DOWN'));
    fleet.apply(record('C', 'c1', 'UP', {}, { actionType: 'DELETED' }));
    expect(fleet.apps()).toMatchObject([{ name: 'B', counts: { UP: 0, DOWN: 1 } }, { name: 'A' }]);
    expect(fleet.apps()[1]).toBe(a);
  });

  it('shows the secure port, and an IPv6 address in brackets', () => {
    const fleet = fleetOf(record('A', 'a1', 'UP', {}, { hostName: '::1', securePort: { $: 443, '@enabled': 'true' } }));
    expect(fleet.member({ app: 'A', id: 'a1' }).address).toBe('[::1]:443');
  });
});

describe('a search', () => {
  const apps = fleetOf(
    record('ORDERS', 'o1', 'UP', { version: '1', team: 'Order desk' }),
    record('ORDERS', 'o2', 'UP', { version: '12', team: 'desk order', subversion: '3' }),
    record('PAY', 'p1', 'OUT_OF_SERVICE', { version: '34' }, { overriddenStatus: 'OUT_OF_SERVICE' }),
  ).apps();

  it.each([
    ['', ['p1', 'o1', 'o2']],
    ['Orders  o2', ['o2']],
    ['version=1', ['o1']],
    ['version=3', []],
    ['version=1*', ['o1', 'o2']],
    ['team=', ['o1', 'o2']],
    ['team="order desk"', ['o1']],
    ['team=“order desk” orders', ['o1']],
    ['"desk ord', ['o2']],
    ['status="out of service"', ['p1']],
    ['status=drained', ['p1']],
    ['orders drained', []],
  ])('for %j finds %j', (query, ids) => {
    expect(search(apps, query).flatMap(({ members }) => members.map(({ id }) => id))).toEqual(ids);
  });
});
