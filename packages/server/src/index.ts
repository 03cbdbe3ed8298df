export { admitsAnyone, editedCredentials } from './credentials';
export { type Doors, judgeDoors } from './doors';
export { accept, reviewRules, type ServerReview } from './review';
export { runServer, type ServerModule } from './run-server';
export type { HandOver, Port } from './stand-in';
