/** The names of an instance's health indicators that are not up. */
export const FAILING_KEY = 'rollcall.failing';
/** `gateway`, for one through which calls enter the fleet. */
export const ROLE_KEY = 'rollcall.role';
/** `true`, for an instance that sends reports, so that a registry knows when they are missing. */
export const REPORTS_KEY = 'rollcall.reports';
