import { isRollcallError, messageOf, type RollcallError } from '../errors';
import type { Application, Applications, Instance } from '../model/instance';
import { Fields, invalidDocument, MAX_DEPTH } from './fields';
import type { Format } from './format';
import { parseXml } from './parse-xml';
import { readInstance } from './read-instance';

/** Enough for a registry at its limit of instances, and under the longest string that Node.js can hold. */
export const MAX_DOCUMENT_BYTES = 400 * 1024 * 1024;

/** Told of each record in a list that cannot be read; the rest of the list is kept. Without it, the list is refused. */
export type OnUnreadable = (error: RollcallError) => void;

/** Like every decoder here, it throws only `INVALID_DOCUMENT`, naming the field at fault. */
export function decodeInstance(text: string, format: Format): Instance {
  return readInstance(parseDocument(text, format).requiredObject('instance'), format);
}

export function decodeApplication(text: string, format: Format, onUnreadable?: OnUnreadable): Application {
  return readApplication(parseDocument(text, format).requiredObject('application'), format, onUnreadable);
}

export function decodeApplications(text: string, format: Format, onUnreadable?: OnUnreadable): Applications {
  return readApplications(parseDocument(text, format).requiredObject('applications'), format, onUnreadable);
}

export function parseDocument(text: string, format: Format): Fields {
  const content = text.trimStart(); // Also drops a byte-order mark.
  if (content === '') throw invalidDocument('The document is empty.');
  return new Fields(format === 'json' ? parseJson(content) : parseXml(content), '');
}

export function readApplications(fields: Fields, format: Format, onUnreadable?: OnUnreadable): Applications {
  // In XML the double underscore is an escape, which the parser has undone.
  const joint = format === 'json' ? '__' : '_';
  return {
    version: fields.integer(`versions${joint}delta`, -1, Number.MAX_SAFE_INTEGER) ?? -1,
    hashCode: fields.text(`apps${joint}hashcode`) ?? '',
    applications: fields
      .list('application')
      .map((item) => readApplication(new Fields(item, 'application'), format, onUnreadable)),
  };
}

function readApplication(fields: Fields, format: Format, onUnreadable?: OnUnreadable): Application {
  const instances: Instance[] = [];
  for (const item of fields.list('instance')) {
    try {
      instances.push(readInstance(new Fields(item, 'instance'), format));
    } catch (error) {
      if (!onUnreadable || !isRollcallError(error)) throw error;
      onUnreadable(error);
    }
  }
  return { name: fields.requiredText('name').toUpperCase(), instances };
}

function parseJson(text: string): unknown {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    throw invalidDocument(`The document is not valid JSON: ${messageOf(error)}`, error);
  }
  if (isDeeperThan(value, MAX_DEPTH)) throw invalidDocument(`The document is nested more than ${MAX_DEPTH} deep.`);
  return value;
}

function isDeeperThan(value: unknown, levels: number): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return levels === 0 || Object.values(value).some((child) => isDeeperThan(child, levels - 1));
}
