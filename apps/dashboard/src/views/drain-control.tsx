import { useRef, useState } from 'preact/hooks';
import { request } from '../data/api';
import type { Live } from '../data/live';
import { type Member, pathOf } from '../data/member';

type Action = 'drain' | 'undrain';

export function DrainControl({ member, live }: { member: Member; live: Live }) {
  // What was asked is kept, so that a change by someone else cannot turn it into its opposite.
  const [asked, setAsked] = useState<Action>();
  const [failure, setFailure] = useState<string>();
  const toggle = useRef<HTMLButtonElement>(null);
  const { grant } = live.status ?? {};
  if (grant && grant.role !== 'admin' && !(grant.role === 'write' && grant.app === member.app)) {
    return <p class="actions muted">Your credentials do not allow draining this instance.</p>;
  }
  if (member.status === 'OUT_OF_SERVICE' && !member.override) {
    return <p class="actions muted">It is out of service by its own report, so there is no override to remove.</p>;
  }

  const ask = (action: Action | undefined): void => {
    setFailure(undefined);
    setAsked(action);
  };
  const confirm = (): void => {
    ask(undefined);
    toggle.current?.focus();
    request(`api/v1/drains/${pathOf(member)}`, asked === 'drain' ? 'PUT' : 'DELETE').catch((error: unknown) => {
      setFailure((error as Error).message);
    });
  };
  const offered = member.override && member.override !== 'UP' ? 'undrain' : 'drain';
  const isLastUp = member.status === 'UP' && live.fleet.apps().find(({ name }) => name === member.app)?.counts.UP === 1;
  return (
    <div class="actions">
      <p role="alert">
        {asked === 'drain' &&
          `Callers will stop choosing this instance.${isLastUp ? ' It is the last one of its app that is up.' : ''}`}
        {asked === 'undrain' && 'Callers will choose this instance again if it is up.'}
        {failure}
      </p>
      <button ref={toggle} onClick={ask.bind(undefined, asked ? undefined : offered)}>
        {asked ? 'Cancel' : offered === 'drain' ? 'Drain' : 'Undrain'}
      </button>
      {asked && (
        <button class="primary" onClick={confirm}>
          Confirm {asked}
        </button>
      )}
    </div>
  );
}
