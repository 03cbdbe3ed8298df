// Listening, and answering on a port.
export { EventStream, EventStreams, jsonEvents } from './event-streams';
export {
  type BoundAddress,
  type Front,
  HttpListener,
  listenOn,
  type ListenOptions,
  logCut,
  logListening,
  showCertificate,
} from './http-listener';
export { cannotListen } from './listening';
export { sendBody, sendJson, sendText } from './replies';
