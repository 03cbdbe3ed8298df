import { Fields } from '@rollcall/core/codec';
import type { Drain, OrderTerms, Share } from '@rollcall/core/orders';
import type { Entry } from '../leases/orders/order-book';
import { isStamp } from '../leases/record/stamp';

// Redis and the state file store entries as they are in JSON, which docs/internals/stored-formats.md describes.

const MAX_NAME_LENGTH = 512;
const MAX_SENTENCE_LENGTH = 1_000;
const MAX_SHARES = 50;

export function readEntry(fields: Fields): Entry {
  const stamp = fields.requiredText('stamp');
  if (!isStamp(stamp)) throw fields.refuse('stamp', 'is not a stamp');
  const isLifted = fields.boolean('isLifted') || undefined;
  const by = sentenceIn(fields, 'by') ?? '';
  return {
    ...readTerms(fields),
    by,
    why: sentenceIn(fields, 'why'),
    atMs: fields.timestamp('atMs') ?? 0,
    stamp,
    isLifted,
  };
}

/** Throws `INVALID_DOCUMENT`. To be lifted, an order needs only what tells it from the others. */
export function readTerms(fields: Fields, isToLift = false): OrderTerms {
  const kind = fields.text('kind');
  if (kind === 'drain') return readDrain(fields);
  if (kind !== 'split' && kind !== 'release') throw fields.refuse('kind', 'must be drain, split or release');
  const app = requiredName(fields, 'app').toUpperCase();
  if (kind === 'split') return { kind, app, shares: isToLift ? [] : readShares(fields) };
  if (isToLift) return { kind, app, version: '', percent: 0, run: nameIn(fields, 'run') ?? '' };
  return {
    kind,
    app,
    ...readShare(fields),
    run: requiredName(fields, 'run'),
    progress: sentenceIn(fields, 'progress'),
  };
}

export function sentenceIn(fields: Fields, key: string): string | undefined {
  return textIn(fields, key, MAX_SENTENCE_LENGTH) || undefined;
}

function readDrain(fields: Fields): Drain {
  const [app, id, version, zone] = ['app', 'id', 'version', 'zone'].map((key) => nameIn(fields, key));
  if ((id ?? version ?? zone) === undefined) throw fields.refuse('id', 'is missing, and so are version and zone');
  if (id !== undefined && (version ?? zone) !== undefined)
    throw fields.refuse('id', 'cannot go with a version or a zone');
  if (app === undefined && (id ?? version) !== undefined) throw fields.refuse('app', 'is missing');
  return { kind: 'drain', app: app?.toUpperCase(), id, version, zone };
}

function readShares(fields: Fields): Share[] {
  const items = fields.list('shares');
  if (items.length === 0 || items.length > MAX_SHARES)
    throw fields.refuse('shares', `must name from 1 to ${MAX_SHARES} versions`);
  const shares = items.map((item, index) => readShare(new Fields(item, `shares[${index}]`)));
  if (new Set(shares.map(({ version }) => version)).size < shares.length)
    throw fields.refuse('shares', 'name a version twice');
  const total = shares.reduce((sum, { percent }) => sum + percent, 0);
  if (total > 100 + 1e-6) throw fields.refuse('shares', `add up to ${Number(total.toFixed(2))}%, which is over 100`);
  return shares;
}

function readShare(fields: Fields): Share {
  const percent = fields.raw('percent');
  if (typeof percent !== 'number' || !(percent === 0 || (percent >= 0.01 && percent <= 100)))
    throw fields.refuse('percent', 'must be 0, or a number from 0.01 to 100');
  return { version: requiredName(fields, 'version'), percent };
}

function requiredName(fields: Fields, key: string): string {
  const name = nameIn(fields, key);
  if (name === undefined) throw fields.refuse(key, 'is missing');
  return name;
}

/** An empty one is refused, as leaving it out would widen a drain. */
function nameIn(fields: Fields, key: string): string | undefined {
  const name = textIn(fields, key, MAX_NAME_LENGTH);
  if (name === '') throw fields.refuse(key, 'is empty');
  return name;
}

function textIn(fields: Fields, key: string, maxLength: number): string | undefined {
  const text = fields.text(key);
  if (text !== undefined && text.length > maxLength) throw fields.refuse(key, `is longer than ${maxLength} characters`);
  return text;
}
