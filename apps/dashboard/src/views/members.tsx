import type { Live } from '../data/live';
import { isDrained, isStandingBy, type Member } from '../data/member';
import { atInstance, goTo } from '../data/place';
import { StatusBadge, useFirst } from './marks';

/** A list this short is shown in full. */
export const FEW_INSTANCES = 12;

interface MembersProps {
  members: readonly Member[];
  live: Live;
  onFocusIn?: () => void;
}

export function Members({ members, live, onFocusIn }: MembersProps) {
  const isTroubled = (member: Member): boolean => live.troubleOf(member) !== undefined;
  const sorted = [...members.filter(isTroubled), ...members.filter((member) => !isTroubled(member))];
  const [shown, more] = useFirst(sorted, members.length > FEW_INSTANCES ? 4 : FEW_INSTANCES);
  return (
    <div class="members" onFocusIn={onFocusIn}>
      <ul>
        {shown.map((member) => {
          const { id, status, address, zone } = member;
          const fault = faultOf(member, live);
          return (
            <li key={id}>
              <button
                class="member"
                aria-haspopup="dialog"
                onClick={goTo.bind(undefined, atInstance(member), 'assign')}
              >
                <span>
                  <StatusBadge status={status} />
                </span>
                <span class="code">
                  {member.override && <bdi class="tag">{isDrained(member) ? 'drained' : 'forced up'}</bdi>}{' '}
                  {member.source && <bdi class="tag">{member.source}</bdi>}{' '}
                  {isStandingBy(member) && <bdi class="tag">stands by</bdi>}{' '}
                  {fault && <bdi class="tag alarm">{fault}</bdi>} <bdi>{id}</bdi>
                </span>
                <bdi class="code muted">{address}</bdi>
                <bdi class="muted">{zone}</bdi>
              </button>
            </li>
          );
        })}
      </ul>
      {more}
    </div>
  );
}

function faultOf(member: Member, live: Live): string | undefined {
  if (member.failing) return `${member.failing} failing`;
  const trouble = live.troubleOf(member);
  if (!trouble) return undefined;
  if (trouble.complaints.some(({ reason }) => reason !== 'waiting')) return 'set aside';
  if (trouble.isClosed) return 'unreachable';
  if (trouble.complaints.length > 0) return 'hangs';
  return trouble.isSilent ? 'silent' : 'fails calls';
}
