import type * as DnsPacket from 'dns-packet';
import type { Answer, OptAnswer, Packet, Question } from 'dns-packet';
import type { DnsOutcome } from './options';
import type { Entry, NameRecords, Zone } from './zone';

const HEADER_BYTES = 12;
/** A question and its EDNS options, padding included, fit in this. */
export const MAX_QUERY_BYTES = 1_232;
const PLAIN_UDP_BYTES = 512;
const TCP_BYTES = 65_535;

const RCODES: Record<DnsOutcome, number> = { NOERROR: 0, SERVFAIL: 2, NXDOMAIN: 3, NOTIMP: 4, REFUSED: 5, BADVERS: 16 };
const IS_RESPONSE = 0x8000;
const OPCODE = 0x7800;

/** `throttled`: over UDP, to a sender that has had its share and is told to use TCP. */
export type Transport = 'udp' | 'tcp' | 'throttled';

/** Turns the bytes of a query into those of its answer. */
export class Responder {
  constructor(
    private readonly codec: typeof DnsPacket,
    private readonly zone: Zone,
    private readonly maxUdpBytes: number,
  ) {}

  /** Undefined for what is not a well-formed query. Answering that could set two servers talking without end. */
  respond(
    bytes: Buffer,
    transport: Transport,
    ownAddress: string | undefined,
  ): { bytes: Buffer; outcome: DnsOutcome } | undefined {
    const query = this.#read(bytes);
    if (!query) return undefined;
    const { AUTHORITATIVE_ANSWER, RECURSION_DESIRED, TRUNCATED_RESPONSE } = this.codec;
    const { question, edns } = query;
    const asked = bytes.readUInt16BE(2);
    const { rcode: outcome, entries } = this.#find(question, edns, asked, ownAddress);
    const isOurs = outcome === 'NOERROR' || outcome === 'NXDOMAIN';
    const reply = {
      type: 'response' as const,
      id: bytes.readUInt16BE(0),
      flags: (asked & (OPCODE | RECURSION_DESIRED)) | (isOurs ? AUTHORITATIVE_ANSWER : 0) | (RCODES[outcome] & 0xf),
      questions: [question],
      answers: [] as Answer[],
      authorities: [] as Answer[],
      additionals: edns ? [this.#edns(RCODES[outcome] >> 4)] : [],
    };
    const allowedBytes = Math.max(PLAIN_UDP_BYTES, Math.min(edns?.udpPayloadSize ?? 0, this.maxUdpBytes));
    const isWhole =
      transport !== 'throttled' && this.#fill(reply, entries, isOurs, transport === 'tcp' ? TCP_BYTES : allowedBytes);
    // Over TCP there is nowhere else to ask, so those that fit are the answer.
    if (!isWhole && transport !== 'tcp') reply.flags |= TRUNCATED_RESPONSE;
    return { bytes: this.codec.encode(reply), outcome };
  }

  #read(bytes: Buffer): { question: Question; edns: OptAnswer | undefined } | undefined {
    if (!looksLikeQuery(bytes)) return undefined;
    try {
      const { questions = [], additionals = [] } = this.codec.decode(bytes);
      // A label with a dot or a stray byte in it does not survive decoding, and would be answered as another name.
      const echo = this.codec.encode({ questions }).subarray(HEADER_BYTES);
      const [question] = questions;
      if (!question || !echo.equals(bytes.subarray(HEADER_BYTES, HEADER_BYTES + echo.length))) return undefined;
      return { question, edns: additionals.find((record) => record.type === 'OPT') };
    } catch {
      return undefined;
    }
  }

  #find(question: Question, edns: OptAnswer | undefined, flags: number, ownAddress: string | undefined): NameRecords {
    const type: string = question.type;
    if ((flags & OPCODE) !== 0) return { rcode: 'NOTIMP' };
    if (edns && edns.ednsVersion > 0) return { rcode: 'BADVERS' };
    if (question.class !== 'IN' || type === 'AXFR' || type === 'IXFR') return { rcode: 'REFUSED' };
    // RFC 8482 lets one type stand for all, which keeps the answer small.
    return this.zone.find(question.name, type === 'ANY' ? 'A' : type, ownAddress);
  }

  /** Returns whether all that is needed did fit. The addresses of SRV targets can be asked for, so they are not needed. */
  #fill(reply: Required<Packet>, entries: Iterable<Entry> | undefined, isOurs: boolean, maxBytes: number): boolean {
    let room = maxBytes - this.codec.encodingLength(reply);
    const add = (section: Answer[], record: Answer): boolean => {
      room -= this.codec.encodingLength({ answers: [record] }) - HEADER_BYTES;
      return room >= 0 && section.push(record) > 0;
    };
    if (!entries) return !isOurs || add(reply.authorities, this.zone.soa);
    const additionals = new Map<string, Answer>();
    for (const { answer, additional } of entries) {
      if (!add(reply.answers, answer)) return false;
      if (additional) additionals.set(additional.name, additional);
    }
    for (const record of additionals.values()) if (!add(reply.additionals, record)) break;
    return true;
  }

  #edns(extendedRcode: number): Answer {
    const plain = { ednsVersion: 0, flags: 0, flag_do: false, options: [] };
    return { type: 'OPT', name: '.', udpPayloadSize: this.maxUdpBytes, extendedRcode, ...plain };
  }
}

/** By the header alone, as the decoder believes its counts and makes room for that many records. */
export function looksLikeQuery(bytes: Buffer): boolean {
  if (bytes.length <= HEADER_BYTES || bytes.length > MAX_QUERY_BYTES) return false;
  const others = bytes.readUInt16BE(6) + bytes.readUInt16BE(8) + bytes.readUInt16BE(10);
  return (bytes.readUInt16BE(2) & IS_RESPONSE) === 0 && bytes.readUInt16BE(4) === 1 && others <= 3;
}
