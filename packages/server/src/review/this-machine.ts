import type { Finding } from '@rollcall/core';
import { messageOf } from '@rollcall/core/errors';
import { finding } from '@rollcall/core/settings';

/** A trial that fails gives no error, as settings are often checked on another machine than the one that they are for. */
export async function findingsOfTrial(trial: Promise<void>): Promise<Finding[]> {
  try {
    await trial;
    return [];
  } catch (error) {
    return [finding('warning', 'INVALID', `The server would not start on this machine. ${messageOf(error)}`)];
  }
}
