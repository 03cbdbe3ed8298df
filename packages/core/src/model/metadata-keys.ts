/** The names of an instance's health indicators that are not up. */
export const FAILING_KEY = 'rollcall.failing';
/** `gateway`, for one through which calls enter the fleet. */
export const ROLE_KEY = 'rollcall.role';
/** `true`, for an instance that sends reports, so that a registry knows when they are missing. */
export const REPORTS_KEY = 'rollcall.reports';
/**
 * Set by the registry, beside `weight`, on each instance that takes part in a split: the percentage of its version. With
 * `0`, the instance stands by, and gets ordinary calls only if no instance with a share works.
 */
export const SHARE_KEY = 'rollcall.share';
/** Set by the registry on an instance that it mirrors from another system: that system's name, such as `kubernetes`. */
export const SOURCE_KEY = 'rollcall.source';
