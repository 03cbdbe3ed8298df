import type { Live } from '../data/live';
import { isDrained, type Member } from '../data/member';
import { atInstance, goTo } from '../data/place';
import { StatusBadge, useFirst } from './marks';

/** A list this short is shown in full. */
export const FEW_INSTANCES = 12;

export function Members({ members, live }: { members: readonly Member[]; live: Live }) {
  const isTroubled = (member: Member): boolean => live.troubleOf(member) !== undefined;
  const sorted = [...members.filter(isTroubled), ...members.filter((member) => !isTroubled(member))];
  const [shown, more] = useFirst(sorted, members.length > FEW_INSTANCES ? 4 : FEW_INSTANCES);
  return (
    <div class="members">
      <ul>
        {shown.map((member) => {
          const { id, status, address, zone } = member;
          const tag = tagOf(member, live);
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
                <span class="code one-line" title={id}>
                  {tag && <bdi class={`tag ${member.override ? '' : 'alarm'}`}>{tag}</bdi>} <bdi>{id}</bdi>
                </span>
                <bdi class="code muted one-line">{address}</bdi>
                <bdi class="muted one-line">{zone}</bdi>
              </button>
            </li>
          );
        })}
      </ul>
      {more}
    </div>
  );
}

function tagOf(member: Member, live: Live): string | undefined {
  if (member.override) return isDrained(member) ? 'drained' : 'forced up';
  if (member.failing) return `${member.failing} failing`;
  const trouble = live.troubleOf(member);
  if (!trouble) return undefined;
  if (trouble.complaints.some(({ reason }) => reason !== 'waiting')) return 'set aside';
  if (trouble.isClosed) return 'unreachable';
  return trouble.isSilent || trouble.complaints.length > 0 ? 'hangs' : 'fails calls';
}
