import { escapeName, escapeText } from './xml-escapes';

type Scalar = string | number | boolean;

/**
 * Writes an object in Eureka's JSON convention as XML: `@name` is an attribute and `$` the text.
 * Metadata keys are users' text, so there only Java's `@class` marker is special.
 */
export function writeXml(name: string, value: unknown, indent = ''): string {
  const tag = escapeName(name);
  if (typeof value !== 'object' || value === null) {
    return `${indent}<${tag}>${escapeText(String(value))}</${tag}>`;
  }
  const isMetadata = name === 'metadata';
  let attributes = '';
  let text: string | undefined;
  let children = '';
  for (const [key, field] of Object.entries(value) as [string, Scalar | undefined][]) {
    if (field === undefined) continue;
    if (isMetadata ? key === '@class' : key.startsWith('@')) {
      attributes += ` ${key.slice(1)}="${escapeText(String(field))}"`;
    } else if (key === '$' && !isMetadata) {
      text = escapeText(String(field));
    } else {
      children += `\n${writeXml(key, field, `${indent}  `)}`;
    }
  }
  const start = `${indent}<${tag}${attributes}`;
  if (text !== undefined) return `${start}>${text}</${tag}>`;
  return children ? `${start}>${children}\n${indent}</${tag}>` : `${start}/>`;
}
