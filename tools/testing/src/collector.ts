import { buffer } from 'node:stream/consumers';
import { serve } from './sockets';

export interface CollectedSpan {
  traceId: string;
  id: string;
  parentId: string;
  name: string;
  kind: string;
  isError: boolean;
  attributes: Record<string, unknown>;
  resource: Record<string, unknown>;
}

const KINDS = ['', 'internal', 'server', 'client'];

/** A protobuf message, as a function from a field's number to its values. */
function fieldsOf(bytes: Buffer = Buffer.alloc(0)) {
  const fields = new Map();
  let at = 0;
  const varint = (): number => {
    const byte = bytes[at++];
    return byte < 128 ? byte : byte - 128 + 128 * varint();
  };
  const take = (length: number) => bytes.subarray(at, (at += length));
  while (at < bytes.length) {
    const tag = varint();
    const value = (tag & 7) === 0 ? varint() : take({ 1: 8, 5: 4 }[tag & 7] ?? varint());
    fields.set(tag >> 3, [...(fields.get(tag >> 3) ?? []), value]);
  }
  return (number: number) => fields.get(number) ?? [];
}

function attributesIn(pairs: Buffer[]) {
  const entries = pairs.map(fieldsOf).map((pair) => {
    const value = fieldsOf(pair(2)[0]);
    return [String(pair(1)[0]), value(1)[0]?.toString() ?? value(3)[0] ?? Boolean(value(2)[0])];
  });
  return Object.fromEntries(entries);
}

function spansIn(body: Buffer): CollectedSpan[] {
  return fieldsOf(body)(1)
    .map(fieldsOf)
    .flatMap((source) =>
      source(2)
        .flatMap((scope) => fieldsOf(scope)(2).map(fieldsOf))
        .map((span) => ({
          traceId: span(1)[0].toString('hex'),
          id: span(2)[0].toString('hex'),
          parentId: span(4)[0]?.toString('hex') ?? '',
          name: String(span(5)[0]),
          kind: KINDS[span(6)[0]],
          isError: fieldsOf(span(15)[0])(3)[0] === 2,
          attributes: attributesIn(span(9)),
          resource: attributesIn(fieldsOf(source(1)[0])(1)),
        })),
    );
}

/** An OTLP collector that keeps what it gets. */
export async function serveCollector() {
  const spans: CollectedSpan[] = [];
  const headers: object[] = [];
  const { url } = await serve(async (request, response) => {
    headers.push(request.headers);
    spans.push(...spansIn(await buffer(request)));
    response.writeHead(200, { 'content-type': 'application/x-protobuf' }).end();
  });
  /** The spans that stand under this one, each the first child of the one before. */
  const chainBelow = (parentId: string): CollectedSpan[] => {
    const child = spans.find((span) => span.parentId === parentId);
    return child ? [child, ...chainBelow(child.id)] : [];
  };
  return { url, spans, headers, chainBelow };
}
