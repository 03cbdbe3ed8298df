import type { Application, Applications, Instance, Metadata } from '../instance';
import type { Encoding, Format } from './format';
import { compactWireInstance, wireInstance } from './wire-instance';
import { writeXml } from './write-xml';

export function encodeInstance(instance: Instance, format: Format): string {
  return encodeDocument('instance', wireInstance(instance, format), format);
}

export interface ServerStatus {
  readonly generalStats: Metadata;
  readonly applicationStats: Metadata;
  readonly instance?: Instance;
}

export function encodeServerStatus({ instance, ...stats }: ServerStatus, format: Format): string {
  const content = { ...stats, instanceInfo: instance && wireInstance(instance, format) };
  return encodeDocument('com.netflix.eureka.util.StatusInfo', content, format);
}

function encodeDocument(root: string, content: object, format: Format): string {
  return format === 'json' ? JSON.stringify({ [root]: content }) : writeXml(root, content);
}

export function encodeApplication(application: Application, encoding: Encoding): string {
  const content = writeApplication(application, encoding, '');
  return encoding.format === 'json' ? `{"application":${content}}` : content;
}

export function encodeApplications(document: Applications, encoding: Encoding): string {
  const entries = document.applications.map((application) => encodeListEntry(application, encoding));
  return assembleApplications(document, entries, encoding).join('');
}

/** One application as it stands inside an `applications` document, so that a server can cache each apart. */
export function encodeListEntry(application: Application, encoding: Encoding): string {
  const content = writeApplication(application, encoding, '  ');
  return encoding.format === 'json' ? content : `\n${content}`;
}

/** The pieces of an `applications` document, in order, around entries from {@link encodeListEntry}. */
export function assembleApplications<Entry>(
  { version, hashCode }: Pick<Applications, 'version' | 'hashCode'>,
  entries: readonly Entry[],
  { format }: Encoding,
): (string | Entry)[] {
  if (format === 'xml') {
    const head = `${writeXml('versions_delta', version, '  ')}\n${writeXml('apps_hashcode', hashCode, '  ')}`;
    return [`<applications>\n${head}`, ...entries, '\n</applications>'];
  }
  return [
    `{"applications":{"versions__delta":"${version}","apps__hashcode":${JSON.stringify(hashCode)},"application":[`,
    ...entries.flatMap((entry, index) => (index === 0 ? [entry] : [',', entry])),
    ']}}',
  ];
}

function writeApplication({ name, instances }: Application, { format, compact }: Encoding, indent: string): string {
  const records = instances.map((instance) =>
    compact ? compactWireInstance(instance) : wireInstance(instance, format),
  );
  if (format === 'json') return JSON.stringify({ name, instance: records });
  const inner = `${indent}  `;
  const children = [writeXml('name', name, inner), ...records.map((record) => writeXml('instance', record, inner))];
  return `${indent}<application>\n${children.join('\n')}\n${indent}</application>`;
}
