// Seeded messages of HTTP/1.1 as latin1 text: mostly well-formed, some with odd parts, and some with bytes changed.

type Random = () => number;

/** A request hidden in a body. A reader that loses count of the bytes takes it for the next one. */
export const HIDDEN = 'GET /hidden HTTP/1.1\r\nHost: a\r\n\r\n';

const ODD_BYTES = [
  '\r',
  '\n',
  '\r\n',
  '\r\n\r\n',
  '\0',
  ' ',
  '\t',
  ':',
  ';',
  ',',
  '"',
  '\x0b',
  '\x7f',
  '\x85',
  '\xa0',
  '\xff',
  '0',
  '9',
  '-',
  '+',
];
const NAMES = [
  'Accept',
  'x-a',
  'X-B',
  'Cookie',
  'User-Agent',
  'Authorization',
  'ETag',
  "!#$%&'*+.^_`|~",
  '7',
  'Keep-Alive',
  'TE',
];
const ODD_NAMES = [
  '',
  'a b',
  'x-a ',
  ' x-a',
  '__proto__',
  'constructor',
  'Set-Cookie',
  'Host',
  'Content_Length',
  'Content-Lengths',
  'Trailer',
  '\xe9',
];
const VALUES = ['a', '', 'a, b', 'a: b', '\xc3\xa9', '\xa0a\xa0', '"q"', 'chunked', '5'];
const ODD_LINES = [
  ...['0', '3', '03', '+3', '-1', '3, 3', '3 3', '0x3', '3e0', '', '9'.repeat(15), '9'.repeat(20)].map(
    (value) => `Content-Length: ${value}`,
  ),
  ...[
    'chunked',
    'Chunked',
    'chunked, chunked',
    'gzip, chunked',
    'chunked, gzip',
    'identity',
    'xchunked',
    '\tchunked\t',
    '',
  ].map((value) => `Transfer-Encoding: ${value}`),
  ...['close', 'Keep-Alive', 'upgrade', 'keep-alive, Upgrade', 'close, x-a', 'content-length', ''].map(
    (value) => `Connection: ${value}`,
  ),
  'Connection: Upgrade\r\nUpgrade: websocket',
  'Upgrade: h2c',
  'Proxy-Connection: close',
  'Expect: 100-continue',
  'x-a: one\r\n two',
];

class Maker {
  constructor(private readonly random: Random) {}

  chance(share: number): boolean {
    return this.random() < share;
  }

  below(count: number): number {
    return Math.floor(this.random() * count);
  }

  among<Item>(usual: readonly Item[], odd: readonly Item[] = usual): Item {
    const items = this.chance(0.03) ? odd : usual;
    return items[this.below(items.length)];
  }

  some(most: number, make: () => string): string[] {
    return Array.from({ length: this.below(most + 1) }, make);
  }

  line(name = this.among(NAMES, ODD_NAMES), value = this.among(VALUES, ['a\tb'])): string {
    return `${name}:${this.among([' ', ' ', '', '  '], ['\t', ' \t '])}${value}${this.among(['', '', ' '], ['\t', ' \t ', '  '])}\r\n`;
  }

  /** The given lines among others, in any order, and the empty line. */
  lines(...given: string[]): string {
    const lines = this.some(3, () => (this.chance(0.1) ? `${this.among(ODD_LINES)}\r\n` : this.line()));
    for (const line of given) lines.splice(this.below(lines.length + 1), 0, line);
    return `${lines.join('')}\r\n`;
  }

  bytes(): string {
    return this.among(['abc', 'x', '0\r\n\r\n', '\r\n', HIDDEN, 'HTTP/1.1 200 OK\r\n\r\n', '\0\xff\n']);
  }

  /** The line that announces a body, and the body. */
  sized(): [string, string] {
    const body = this.chance(0.2) ? '' : this.bytes();
    return [this.line(this.among(['Content-Length', 'content-length']), String(body.length)), body];
  }

  chunked(): [string, string] {
    const sizeLine = (size: number) =>
      this.among(['', '', '00'], [' ', '0x', '+', 'f'.repeat(16)]) +
      size.toString(16) +
      this.among(['', '', '', ';a', ';a=b', ';a="b c";d'], [' ', ';', ';a=', ';a="\n"', '; a', '\n']) +
      '\r\n';
    const chunks = this.some(3, () => this.bytes()).map((bytes) => `${sizeLine(bytes.length)}${bytes}\r\n`);
    return [
      this.line('Transfer-Encoding', 'chunked'),
      chunks.join('') + sizeLine(0) + (this.chance(0.3) ? this.lines() : '\r\n'),
    ];
  }

  mutated(text: string): string {
    if (this.chance(0.7)) return text;
    const at = this.below(text.length);
    const [before, after] = [text.slice(0, at), text.slice(at + this.among([0, 1, 1, 2, 8]))];
    const put = this.among(['', this.among(ODD_BYTES), String.fromCharCode(this.below(256)), text.slice(at, at + 20)]);
    return this.mutated(before + put + after);
  }
}

/** One to three requests, one behind the other. */
export function oddRequests(random: Random): string {
  const make = new Maker(random);
  const request = () => {
    const method = make.among(
      ['GET', 'GET', 'POST', 'PUT', 'DELETE', 'HEAD', 'PATCH', 'OPTIONS'],
      ['get', 'CONNECT', 'TRACE', 'PRI', '\r\nGET'],
    );
    const target = make.among(
      ['/', '/a/b?c=d', '//a', '/%00%zz?', '/a;b={"c"}|\\^`'],
      ['*', 'http://a/', '', '/a b', '/#', '/\xe9'],
    );
    const version = make.among(['HTTP/1.1'], ['HTTP/1.0', 'HTTP/1.2', 'HTTP/2.0', 'http/1.1', 'HTTP/1.1 ']);
    const [framing, body] = make.chance(0.5) ? ['', ''] : make.chance(0.9) ? make.sized() : make.chunked();
    return `${method} ${target} ${version}\r\n${make.lines(make.among([make.line('Host', 'a')], ['']), framing)}${body}`;
  };
  return make.mutated([request(), ...make.some(2, request)].join(''));
}

/** A reply, at times behind interim ones, and at times with another behind it. */
export function oddReply(random: Random): string {
  const make = new Maker(random);
  const start = (status: string) =>
    `${make.among(['HTTP/1.1', 'HTTP/1.1', 'HTTP/1.0'], ['HTTP/2.0', '\r\nHTTP/1.1', 'ICY'])} ${status}${make.among([' OK', '', ' ', ' \xe9 b'])}\r\n`;
  const reply = () => {
    const [framing, body] = make.chance(0.1) ? ['', make.bytes()] : make.chance(0.5) ? make.sized() : make.chunked();
    return (
      start(make.among(['200', '200', '200', '404', '204', '205', '304', '999'], ['101', '099', '20', '2000'])) +
      make.lines(framing) +
      body
    );
  };
  const interim = make.chance(0.2)
    ? make.some(2, () => start(make.among(['100', '102', '103', '199'])) + make.lines())
    : [];
  return make.mutated(interim.join('') + reply() + (make.chance(0.1) ? reply() : ''));
}

/** The bytes in up to four pieces. */
export function inPieces(text: string, random: Random): string[] {
  const cuts = Array.from({ length: Math.floor(4 * random()) }, () => Math.floor(text.length * random()));
  return [0, ...cuts.sort((a, b) => a - b)].map((from, index, all) => text.slice(from, all[index + 1])).filter(Boolean);
}

/** Every way to cut them in two. */
export function everySplit(text: string): string[][] {
  return Array.from({ length: text.length - 1 }, (_, index) => [text.slice(0, index + 1), text.slice(index + 1)]);
}
