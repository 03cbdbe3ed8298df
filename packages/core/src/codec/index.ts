// Eureka's documents and the watch stream's events, in pieces.
export { MAX_DOCUMENT_BYTES, parseDocument } from './decode';
export { applicationPieces, assembleApplications, encodeServerStatus, listEntryPieces } from './encode';
export { Fields, timestampOf } from './fields';
export { parseXml } from './parse-xml';
export { readInstance } from './read-instance';
export { readRecoveryComment, RECOVERING_HEADER, recoveryComment, TAKES_PARTIAL_HEADER } from './recovery-notices';
export { assembleSnapshot, decodeSnapshot, encodeChange } from './watch-events';
export { wireInstance } from './wire-instance';
export { unescapeXml } from './xml-escapes';
