import { gunzipSync } from 'node:zlib';
import type { Reply } from '@rollcall/testing/sockets';
import { XMLParser } from 'fast-xml-parser';

/** Parsed with no help from Rollcall's codec, and with entities left as they were written. */
const xml = new XMLParser({ ignoreAttributes: false, parseTagValue: false, processEntities: false, trimValues: true });

/** What two servers must agree on. Of an error, that is its status: Spring adds a page of its own. */
export function normalize({ status, headers, bytes }: Reply, path: string) {
  if (status >= 400 && status !== 409) return { status };
  const text = (headers['content-encoding'] === 'gzip' ? gunzipSync(bytes) : bytes).toString();
  if (text === '') return { status };
  const type = headers['content-type'];
  const document = type === 'application/json' ? JSON.parse(text) : xml.parse(text);
  return { status, type, encoding: headers['content-encoding'], document: tidy(document, '', path.includes('delta')) };
}

function tidy(value: unknown, key: string, isDelta: boolean): unknown {
  // Neither the order of a list nor the count of delta rebuilds means anything.
  if (Array.isArray(value))
    return value.map((item) => tidy(item, key, isDelta)).sort((a, b) => sortKey(a).localeCompare(sortKey(b)));
  if (key === 'versions__delta' && isDelta) return typeof value;
  // Each server stamps its own time; the type, and whether it is set, must agree.
  if (key.endsWith('Timestamp') && Number(value) > 1e12) return `a time, as ${typeof value}`;
  if (typeof value !== 'object' || value === null) return value;
  const fields = Object.entries(value).filter(([name]) => name !== 'registeredApplicationsEmpty');
  const tidied = Object.fromEntries(fields.map(([name, field]) => [name, tidy(field, name, isDelta)]));
  return key === 'instance' ? { ...tidied, order: Object.keys(tidied).join(' ') } : tidied;
}

function sortKey(item: unknown): string {
  const { name, instanceId, hostName } = item as Record<string, string>;
  return name ?? instanceId ?? hostName;
}
