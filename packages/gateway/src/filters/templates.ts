import type { RequestContext } from '../request/context';

/** Fills `{name}` from the route's Path and Host. A name that they did not capture stays as it is. */
function fill(
  template: string,
  { routing: { variables } }: RequestContext,
  write: (text: string, raw: string) => string,
): string {
  return template.replace(/\{([\w-]+)\}/g, (whole, name: string) => {
    const variable = Object.hasOwn(variables, name) ? variables[name] : undefined;
    return variable ? write(variable.text, variable.raw) : whole;
  });
}

export function encodeValue(text: string): string {
  return encodeURIComponent(text.toWellFormed());
}

export function fillPath(template: string, context: RequestContext): string {
  // What the file has as plain text, such as a space, needs encoding too.
  return fill(template.replace(/[^!-~]+/g, encodeValue), context, (_text, raw) => raw);
}

/** A decoded path can hold a line break, which must not end a header. */
export function headerText(text: string): string {
  return text.replace(/[^ -~]+/g, encodeValue);
}

export function fillHeader(template: string, context: RequestContext): string {
  return fill(template, context, headerText);
}

export function fillQueryValue(template: string, context: RequestContext): string {
  // A value in the file may already be percent-encoded.
  const encoded = template.replace(/%(?![\da-f]{2})|[^\w%{}.~:/@,-]+/gi, encodeValue);
  return fill(encoded, context, encodeValue).replace(/[{}]/g, encodeValue);
}
