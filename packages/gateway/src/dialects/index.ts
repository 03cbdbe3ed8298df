// What a server needs of the settings of Zuul, Spring Cloud Gateway and our own.
export { SET_A_GUARD } from './foreign-guards';
