// Keys and values as they are written, and their placeholders.
export { Placeholders } from './placeholders';
export { CIPHER_MARK, environmentSource, property } from './property';
