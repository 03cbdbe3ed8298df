import type { Application, Applications, Instance, Metadata } from '../model/instance';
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
  return [...applicationPieces(application, encoding)].join('');
}

export function encodeApplications(document: Applications, encoding: Encoding): string {
  const entries = document.applications.map((application) => [...listEntryPieces(application, encoding)].join(''));
  return assembleApplications(document, entries, encoding).join('');
}

/** An `application` document, an instance at a time, so that a server can do other work in between. */
export function* applicationPieces(application: Application, encoding: Encoding): Generator<string> {
  if (encoding.format === 'json') yield '{"application":';
  yield* writeApplication(application, encoding, '');
  if (encoding.format === 'json') yield '}';
}

/** The same, as it stands inside an `applications` document, so that a server can cache each app apart. */
export function* listEntryPieces(application: Application, encoding: Encoding): Generator<string> {
  if (encoding.format === 'xml') yield '\n';
  yield* writeApplication(application, encoding, '  ');
}

/** The pieces of an `applications` document, in order, around entries from {@link listEntryPieces}. */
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

function* writeApplication(
  { name, instances }: Application,
  { format, compact }: Encoding,
  indent: string,
): Generator<string> {
  const [isJson, inner] = [format === 'json', `${indent}  `];
  yield isJson
    ? `{"name":${JSON.stringify(name)},"instance":[`
    : `${indent}<application>\n${writeXml('name', name, inner)}`;
  for (const [index, instance] of instances.entries()) {
    const record = compact ? compactWireInstance(instance) : wireInstance(instance, format);
    yield isJson ? (index > 0 ? ',' : '') + JSON.stringify(record) : `\n${writeXml('instance', record, inner)}`;
  }
  yield isJson ? ']}' : `\n${indent}</application>`;
}
