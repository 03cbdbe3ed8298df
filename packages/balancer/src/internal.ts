// For Rollcall's other packages. Any release may change these.
export { balancerPrefixesOf } from './settings';
