import type { InstanceTrouble } from '@rollcall/registry';
import { isStandingBy, type Member } from '../data/member';
import { clockTime, count, duration } from '../format';
import { useFirst } from './marks';

const REASONS: Record<InstanceTrouble['complaints'][number]['reason'], string> = {
  unreachable: 'has set it aside, as it cannot be reached or times out',
  cut: 'has set it aside, as it keeps breaking off its replies',
  errors: 'has set it aside, as it keeps answering 5xx',
  stalled: 'has set it aside, as it hangs or is far slower than the others',
  waiting: 'has calls stuck there',
};

interface DiagnosisProps {
  member: Member;
  /** A drain that is in force covers it. */
  isOrderedOut: boolean;
  trouble: InstanceTrouble | undefined;
  nowMs: number;
}

/** Why an instance gets no calls, and what its callers hold against it. */
export function Diagnosis({ member, isOrderedOut, trouble, nowMs }: DiagnosisProps) {
  const [complaints, more] = useFirst(trouble?.complaints ?? [], 5);
  const why = whyNoCalls(member, isOrderedOut);
  if (!why && !member.failing && !trouble) return null;
  return (
    <div class="notice">
      <ul>
        {why && <li>{why}</li>}
        {member.failing && (
          <li>
            These of its health checks fail:{' '}
            <b>
              <bdi>{member.failing}</bdi>
            </b>
            . Its log has their errors.
          </li>
        )}
        {trouble?.isSilent && <li>Its reports have stopped: it hangs, has died, or is cut off from the registry.</li>}
        {trouble?.isClosed && <li>Its port refuses the registry's connections, as after a crash.</li>}
        {trouble && trouble.failures > 0 && <li>It has failed {count(trouble.failures, 'call')} in the last 10 s.</li>}
        {complaints.map(({ by, reason, sinceMs }) => (
          <li key={by.app + by.id}>
            <b>
              <bdi>{by.app}</bdi>
            </b>{' '}
            (<bdi class="code">{by.id}</bdi>) {REASONS[reason]}: since {clockTime(sinceMs, nowMs)},{' '}
            {duration(nowMs - sinceMs)} ago.
          </li>
        ))}
      </ul>
      {more}
    </div>
  );
}

function whyNoCalls(member: Member, isOrderedOut: boolean) {
  const { status, override, failing } = member;
  if (isStandingBy(member))
    return 'It stands by, with a weight of 0. It gets calls that ask for its version, or that no other can take.';
  if (status === 'UP') return undefined;
  if (isOrderedOut) return 'An operator has set its status, which holds until each order below is lifted.';
  if (override) return 'An operator has set its status, which holds until it is undrained or leaves.';
  if (failing) return undefined;
  if (status === 'STARTING') return 'It is still starting, and gets no calls until it reports that it is up.';
  if (status === 'UNKNOWN') return 'It gets no calls until it next reports its status.';
  return 'It reports this status itself, and names no reason. Its health check or its log may.';
}
