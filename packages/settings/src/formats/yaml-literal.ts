// Which unquoted values are numbers and booleans to Spring's parser. It differs from YAML 1.1: `y` and `n` are text.

const BOOLEAN = /^(?:(yes|Yes|YES|true|True|TRUE|on|On|ON)|no|No|NO|false|False|FALSE|off|Off|OFF)$/;
const INTEGER =
  /^([-+]?)(0b_*[01][01_]*|0_*[0-7][0-7_]*|0|[1-9][\d_]*|0x_*[\da-fA-F][\da-fA-F_]*|[1-9][\d_]*(?::[0-5]?\d)+)$/;
const FLOAT = /^[-+]?(?:(?:\d[\d_]*\.[\d_]*|\.\d[\d_]*)(?:[eE][-+]?\d+)?|\d[\d_]*[eE][-+]?\d+)$/;
const JSON_NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][-+]?\d+)?$/;
const MAX_NUMBER_LENGTH = 1_000;

/** The value as JSON writes it, or undefined if it is text. Digits are kept, so `1.0` and long ids lose nothing. */
export function literalOf(text: string): string | undefined {
  if (text.length > MAX_NUMBER_LENGTH) return undefined;
  const boolean = BOOLEAN.exec(text);
  if (boolean) return String(boolean[1] !== undefined);

  const [, sign, written] = INTEGER.exec(text) ?? [];
  if (written !== undefined) {
    const digits = written.replaceAll('_', '').replace(/^0(?=\d)/, '0o');
    const value = digits.includes(':')
      ? digits.split(':').reduce((sum, part) => sum * 60n + BigInt(part), 0n)
      : BigInt(digits);
    return String(sign === '-' ? -value : value);
  }

  const number = FLOAT.test(text) ? Number(text.replaceAll('_', '')) : NaN;
  if (!Number.isFinite(number)) return undefined;
  if (JSON_NUMBER.test(text)) return text;
  return /^-?\d+$/.test(String(number)) ? `${number}.0` : String(number);
}
