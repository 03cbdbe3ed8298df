// Lists, sets and plain objects.
export { grouped } from './grouped';
export { isObject } from './is-object';
export { layered } from './layered';
export { followedBy, ListTracker, without } from './list-changes';
export { OpenSet } from './open-set';
