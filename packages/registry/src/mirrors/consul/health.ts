import type { Status } from '@rollcall/core';
import { Fields } from '@rollcall/core/codec';
import { OPT_OUT_KEY, type Sighting } from '../source';

const MAINTENANCE = /^_(node|service)_maintenance/;

/** The instances in an answer of `health/service` that have all these tags. */
export function readHealth(entries: readonly unknown[], wantedTags: readonly string[]): Sighting[] {
  return entries.flatMap((item): Sighting[] => {
    const entry = new Fields(item, '');
    const [node, service] = [entry.requiredObject('Node'), entry.requiredObject('Service')];
    const checks = entry.list('Checks').map((check) => new Fields(check, 'Checks'));
    const tags = service.list('Tags').map(String);
    const port = service.integer('Port', 0, 65_535);
    const zone = service.object('Locality')?.text('Zone') || node.metadata('Meta').zone;
    const isWarned = checks.some((check) => check.text('Status') === 'warning');
    const weight = service.object('Weights')?.text(isWarned ? 'Warning' : 'Passing') ?? '1';
    const metadata: Record<string, string> = {
      ...(zone && { zone }),
      // Before Consul had metadata, Spring wrote it as tags.
      ...Object.fromEntries(tags.flatMap((tag) => pairIn(tag))),
      ...(tags.length > 0 && { tags: tags.join() }),
      ...service.metadata('Meta'),
      ...(weight !== '1' && { weight }),
    };
    // One that has a kind is a proxy or a gateway of Consul's mesh.
    const isLeftOut = Boolean(service.text('Kind')) || metadata[OPT_OUT_KEY] === 'false';
    if (!port || isLeftOut || !wantedTags.every((tag) => tags.includes(tag))) return [];
    const id = [service.requiredText('ID'), node.requiredText('Node')].join('@');
    const host = service.text('Address') || node.requiredText('Address');
    return [{ id, host, port, isSecure: metadata.secure === 'true', status: statusOf(checks), metadata }];
  });
}

function pairIn(tag: string): [string, string][] {
  const at = tag.indexOf('=');
  return at > 0 ? [[tag.slice(0, at), tag.slice(at + 1)]] : [];
}

/** As in Consul's own DNS, an instance with a warning still gets calls. */
function statusOf(checks: readonly Fields[]): Status {
  if (checks.some((check) => MAINTENANCE.test(check.text('CheckID') ?? ''))) return 'OUT_OF_SERVICE';
  return checks.some((check) => check.text('Status') === 'critical') ? 'DOWN' : 'UP';
}
