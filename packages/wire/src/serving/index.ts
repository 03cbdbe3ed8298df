// Listening, and answering on a port.
export { EventStream, EventStreams, jsonEvents } from './event-streams';
export { type Front, HttpListener, logCut, showCertificate } from './http-listener';
export { type BoundAddress, cannotListen, listenOn, type ListenOptions, logListening } from './listening';
export { sendBody, sendJson, sendText } from './replies';
