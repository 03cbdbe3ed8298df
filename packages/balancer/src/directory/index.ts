// The balancers of the services that a program calls.
export { type Absence, NoInstance } from '../no-instance';
export { engineOf } from './engine-of';
export { type ServiceBalancing, ServiceDirectory } from './service-directory';
