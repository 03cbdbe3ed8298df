// The balancers of the services that a program calls.
export { engineOf } from './engine-of';
export { type ServiceBalancing, ServiceDirectory } from './service-directory';
