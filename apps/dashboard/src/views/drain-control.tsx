import { useRef, useState } from 'preact/hooks';
import { request } from '../data/api';
import type { Live } from '../data/live';
import { isDrained, type Member, pathOf } from '../data/member';
import { count, figure } from '../format';

/** A browser has six connections to a host, and the streams hold two. */
const AT_ONCE = 3;

type Action = 'drain' | 'undrain';

/** Drains or undrains instances of one app, after asking. `label` names a group of them. */
export function DrainControl({ members, live, label }: { members: readonly Member[]; live: Live; label?: string }) {
  // What was asked is kept, so that a change by someone else cannot turn it into its opposite.
  const [asked, setAsked] = useState<Action>();
  const [notice, setNotice] = useState<string>();
  const buttons = useRef<HTMLDivElement>(null);
  const { grant } = live.status ?? {};
  const app = members[0]?.app;
  if (grant && grant.role !== 'admin' && !(grant.role === 'write' && grant.app === app))
    return <p class="actions muted">Your credentials do not allow draining this app.</p>;
  const targets: Record<Action, Member[]> = {
    drain: members.filter((member) => !isDrained(member) && member.status !== 'OUT_OF_SERVICE'),
    undrain: members.filter(isDrained),
  };
  const offered = (['drain', 'undrain'] as const).filter((action) => targets[action].length > 0);
  if (offered.length === 0)
    return <p class="actions muted">Out of service by its own report, so there is no drain to undo.</p>;

  const ask = (action: Action | undefined): void => {
    setNotice(undefined);
    setAsked(action);
    // Only the first button is always there.
    buttons.current?.querySelector('button')?.focus();
  };
  const confirm = (action: Action): void => {
    ask(undefined);
    void apply(action, targets[action]).then(setNotice);
  };
  const upInApp = live.fleet.apps().find(({ name }) => name === app)?.counts.UP ?? 0;
  const left = upInApp - targets.drain.filter(({ status }) => status === 'UP').length;
  const which = asked && (label === undefined ? 'this instance' : count(targets[asked].length, 'instance'));
  const [first] = offered;
  const button = (action: Action) => ({
    'aria-label': label && `${NAMES[action]} ${label}`,
    onClick: ask.bind(undefined, action),
    children: NAMES[action],
  });
  return (
    <div class="actions" ref={buttons}>
      <p role="alert">
        {asked === 'drain' && `Callers will stop choosing ${which}. `}
        {asked === 'drain' &&
          (left > 0 ? (
            `That leaves ${figure(left)} up.`
          ) : (
            <b class="alarm">No instance of the app would be left up.</b>
          ))}
        {asked === 'undrain' && `Callers will choose ${which} again, if up.`}
        {notice}
      </p>
      {asked || !first ? (
        <button onClick={ask.bind(undefined, undefined)}>Cancel</button>
      ) : (
        <button {...button(first)} />
      )}
      {asked ? (
        <button key="confirm" class="primary" onClick={confirm.bind(undefined, asked)}>
          Confirm {asked}
        </button>
      ) : (
        offered[1] && <button key="second" {...button(offered[1])} />
      )}
    </div>
  );
}

const NAMES: Record<Action, string> = { drain: 'Drain', undrain: 'Undrain' };

/** Resolves to what went wrong, if anything did. */
async function apply(action: Action, members: readonly Member[]): Promise<string | undefined> {
  const waiting = members.values();
  const failures: string[] = [];
  const work = async (): Promise<void> => {
    for (const member of waiting) {
      await request(`api/v1/drains/${pathOf(member)}`, action === 'drain' ? 'PUT' : 'DELETE').catch((error: unknown) =>
        failures.push((error as Error).message),
      );
    }
  };
  await Promise.all(Array.from({ length: AT_ONCE }, work));
  const [failure] = failures;
  return failure && members.length > 1 ? `It failed for ${failures.length} of ${members.length}. ${failure}` : failure;
}
