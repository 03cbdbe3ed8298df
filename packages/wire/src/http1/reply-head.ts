import type { IncomingHttpHeaders } from 'node:http';
import { headersFrom } from '../messages/raw-headers';
import { CRLF, HEADER_LINES, LENGTH, lists, splitHeaderLines, TEXT } from './grammar';

const HEAD = new RegExp(`^HTTP/1\\.[01] [1-9]\\d\\d(?: ${TEXT})?\\r\\n${HEADER_LINES}\\r\\n$`);
/** A service that copies another's headers says it twice, and still sends one layer of chunks. */
const CHUNKED = /^chunked(?:, ?chunked)*$/i;

/** HTTP allows it, but readers differ on where such a reply ends. */
const TAB_AFTER_FRAMING = /\n(?:content-length|transfer-encoding):[ \t]*[^ \t\r][^\t\r]*\t/i;

/** What more lenient clients let pass, as it shows in the text. */
const FLAWS: [shown: RegExp, flaw: string][] = [
  [/^(?!HTTP\/1\.[01] )/, 'it does not begin with HTTP/1.1'],
  [/^\S+ 0/, 'its status is below 100'],
  [/^\S+ (?!\d{3}\s)/, 'its status is not three digits'],
  [/\n[ \t]/, 'a header is folded over several lines'],
  [/[^\r]\n/, 'a line ends without CR'],
  [/\n[^:\n \t]*[ \t][^:\n]*:/, "a header's name holds a space"],
];

/** Why a reply is refused, in words that hold nothing of the reply. */
export class ReplyFlaw extends Error {}

export interface ReplyStart {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  /** How the end of its body is known, if it has one. A number is the length. */
  readonly framing: number | 'chunks' | 'close';
  readonly keepsConnection: boolean;
}

export function flawOfHead(text: string): ReplyFlaw {
  return new ReplyFlaw(FLAWS.find(([shown]) => shown.test(text))?.[1] ?? 'its headers are malformed');
}

/** The text ends with the empty line. */
export function readReplyHead(text: string): ReplyStart {
  if (!HEAD.test(text)) throw flawOfHead(text);
  if (text.includes('\t') && TAB_AFTER_FRAMING.test(text)) throw new ReplyFlaw('a tab follows its length or encoding');
  const status = Number(text.slice(9, 12));
  if (status === 101) throw new ReplyFlaw('it sent 101 Switching Protocols unasked');
  const headers = headersFrom(splitHeaderLines(text, text.indexOf('\r') + CRLF.length));
  const framing = framingOf(headers);
  const { connection } = headers;
  // HTTP/1.0 has no chunks, so a server of it that sends them is not to be trusted with another request.
  const mayStay = text[7] === '1' || (lists(connection, 'keep-alive') && framing !== 'chunks');
  const closes = lists(connection, 'close') || lists(headers['proxy-connection'], 'close');
  return { status, headers, framing, keepsConnection: mayStay && !closes };
}

function framingOf(headers: Record<string, string | string[] | undefined>): ReplyStart['framing'] {
  const [length, coding] = [headers['content-length'], headers['transfer-encoding']];
  if (coding !== undefined) {
    if (length !== undefined) throw new ReplyFlaw('it has both Content-Length and Transfer-Encoding');
    if (String(coding).toLowerCase() === 'identity') return 'close';
    if (!CHUNKED.test(String(coding))) throw new ReplyFlaw('its Transfer-Encoding is not chunked');
    return 'chunks';
  }
  if (length === undefined) return 'close';
  if (Array.isArray(length)) throw new ReplyFlaw('it has Content-Length twice');
  if (!LENGTH.test(length)) throw new ReplyFlaw('its Content-Length is not a number');
  return Number(length);
}
