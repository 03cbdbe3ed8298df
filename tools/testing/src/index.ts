export * as arbitrary from './arbitraries';
export { defer } from './cleanup';
export * from './files';
export * from './fixtures';
export * from './processes';
export * from './sockets';
export * from './time';
export * from './registry';
export * from './balancing';
