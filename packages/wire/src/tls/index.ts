// Certificates, and their renewal.
export { checkKeyPair, renewable, Renewal, type TlsSource } from './certificates';
export type { ClientTls } from './client-tls';
export { ServiceAgent } from './service-identity';
export { storedKeyPair } from './stored-key-pair';
