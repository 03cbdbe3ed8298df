const CLOSE_OPCODE = 8;

/** Follows where the frames of one direction begin and end, and reads nothing else of them (RFC 6455, 5.2). */
export class Frames {
  hasClosed = false;
  #header: number[] = [];
  #payloadLeft = 0;

  get isBetween(): boolean {
    return this.#payloadLeft === 0 && this.#header.length === 0;
  }

  /** Passes over bytes up to the end of a frame at most, and gives the offset that it came to. */
  advance(chunk: Buffer, from: number): number {
    let offset = from;
    while (this.#payloadLeft === 0 && offset < chunk.length) {
      const header = this.#header;
      header.push(chunk.readUInt8(offset++));
      const [first = 0, second = 0] = header;
      const shortLength = second & 0x7f;
      const lengthBytes = shortLength === 126 ? 2 : shortLength === 127 ? 8 : 0;
      if (header.length < 2 + lengthBytes + (second & 0x80 ? 4 : 0)) continue;
      this.#payloadLeft =
        lengthBytes === 0 ? shortLength : header.slice(2, 2 + lengthBytes).reduce((sum, byte) => sum * 256 + byte);
      this.hasClosed ||= (first & 0x0f) === CLOSE_OPCODE;
      header.length = 0;
      break;
    }
    const taken = Math.min(this.#payloadLeft, chunk.length - offset);
    this.#payloadLeft -= taken;
    return offset + taken;
  }
}
