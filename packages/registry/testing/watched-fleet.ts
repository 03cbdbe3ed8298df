import { defer } from '@rollcall/testing/cleanup';
import { FakeClock } from '@rollcall/testing/time';
import { Registry } from '../src';
import { InstanceStreams } from '../src/circuits/instance-streams';
import { History } from '../src/history/history';
import { Surveyor } from '../src/overview/surveyor';
import { reporter } from './reports';

interface Member {
  app: string;
  id: string;
  traffic: object[];
  circuits?: object[];
  reload?: object;
  /** It then sends neither reports nor heartbeats. */
  isQuiet?: boolean;
}

/** A registry on a fake clock, with instances that report and renew each second. */
export function watchedFleet(clock = FakeClock.withTimers()) {
  const logs: object[] = [];
  const log = (fields: object, msg: string) => logs.push({ ...fields, msg });
  const registry = new Registry({ clock, logger: { debug: () => undefined, info: log, warn: log, error: log } });
  const surveyor = new Surveyor(registry, new InstanceStreams(registry), () => []);
  const history = new History(registry, surveyor);
  const members = new Set<Member>();
  const stop = () => {
    registry.stop();
    history.close();
  };
  registry.start();
  defer(() => {
    stop();
    jest.useRealTimers();
  });

  const send = ({ app, id, isQuiet, ...report }: Member) => {
    if (!isQuiet && registry.renew(app, id) === 'renewed')
      registry.internals.reports.post({ app: app.toUpperCase(), id }, JSON.stringify(report));
  };
  const add = (app: string, id: string, traffic: object[] = [], metadata = {}) => {
    const member: Member = { app, id, traffic };
    registry.register(reporter(app, id, metadata));
    members.add(member);
    send(member);
    return member;
  };
  const run = async (seconds: number) => {
    for (let second = 0; second < seconds; second++) {
      members.forEach(send);
      await jest.advanceTimersByTimeAsync(1_000);
    }
  };
  const look = async () => {
    await jest.advanceTimersByTimeAsync(250);
    const survey = surveyor.latest();
    await jest.advanceTimersByTimeAsync(1);
    const { overview } = await survey;
    return {
      ...overview,
      sentences: overview.problems.map(({ tone, subject, text }) => `${tone}: ${subject} ${text}`),
    };
  };
  const timeline = async (app?: string, more = {}) => {
    const found = await history.read({ app, sinceMs: 0, limit: 500, ...more });
    return { ...found, sentences: found.entries.map(({ subject, text }) => `${subject} ${text}`).reverse() };
  };
  return { clock, registry, history, logs, add, run, look, timeline, stop };
}
