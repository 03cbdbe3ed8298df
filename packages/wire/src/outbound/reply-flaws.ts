import { RollcallError } from '@rollcall/core';
import { codeOf, messageOf } from '@rollcall/core/errors';

const UNASKED: Partial<Record<string, string>> = {
  'bad response': 'it sent 100 Continue, or a second reply, unasked',
  'bad upgrade': 'it sent 101 Switching Protocols unasked',
};

/** What more lenient clients let pass, as it shows in the headers. */
const FLAWS: [shown: RegExp, flaw: string][] = [
  [/^(?!HTTP\/1\.[01] )/, 'it does not begin with HTTP/1.1'],
  [/\n[ \t]/, 'a header is folded over several lines'],
  [/[^\r]\n/, 'a line ends without CR'],
  [/\n[^:\n \t]*[ \t][^:\n]*:/, "a header's name holds a space"],
  [/\ncontent-length:.*\ncontent-length:/is, 'it has Content-Length twice'],
  [/^(?=.*\ncontent-length:).*\ntransfer-encoding:/is, 'it has both Content-Length and Transfer-Encoding'],
];

/**
 * Why a reply's headers were refused, in words that hold nothing of the reply. Undefined if the error is about
 * something else. `start` is the reply's first bytes: after a Content-Length, undici blames that for every flaw.
 */
export function flawIn(error: unknown, start?: Buffer): string | undefined {
  const message = messageOf(error);
  if (start?.includes('HTTP/1.1 0') && codeOf(error) === 'ERR_ASSERTION') return 'its status is below 100';
  const said = /^Response does not match the HTTP\/1\.1 protocol \((.*)\)$|^Parse Error: (.*)$/.exec(message);
  if (!said && !(start && codeOf(error) === 'UND_ERR_RES_CONTENT_LENGTH_MISMATCH')) return UNASKED[message];
  const head = start?.toString('latin1').split(/\r\n\r\n/, 1)[0];
  const found = head === undefined ? undefined : FLAWS.find(([shown]) => shown.test(head));
  return found?.[1] ?? said?.[1] ?? said?.[2] ?? 'its headers are malformed';
}

/** A reply that HTTP does not allow. The caller is told the flaw, and the log also where it came from. */
export class UnreadableReply extends RollcallError {
  constructor(
    origin: string,
    readonly flaw: string,
    cause: unknown,
  ) {
    super('CALL_FAILED', `The reply from ${origin} is not valid HTTP: ${flaw}.`, { cause });
  }
}
