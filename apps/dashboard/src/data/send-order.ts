import { CONFIRM_HEADER, type OrderReceipt, type OrderTerms } from '@rollcall/core/orders';
import { complaintIn, send } from './api';

export interface OrderRequest {
  action: 'give' | 'lift';
  terms: OrderTerms;
}

export type Outcome =
  | { state: 'done'; receipt: OrderReceipt }
  /** `unconfirmed`: the registry sees a danger. `unknown`: it may or may not have acted. */
  | { state: 'unconfirmed' | 'refused' | 'unknown'; text: string };

const PATHS = { give: 'api/v1/orders', lift: 'api/v1/orders/lift' };

export async function sendOrder({ action, terms }: OrderRequest, why: string, isConfirmed: boolean): Promise<Outcome> {
  try {
    // Only a registry with no access control goes by this name.
    const reply = await send(PATHS[action], { ...terms, by: 'the dashboard', why, isConfirmed });
    if (reply.ok) return { state: 'done', receipt: (await reply.json()) as OrderReceipt };
    const text = await complaintIn(reply);
    if (reply.headers.has(CONFIRM_HEADER)) return { state: 'unconfirmed', text };
    // A 5xx may be from a proxy that passed the order on and lost the answer.
    return { state: reply.status < 500 ? 'refused' : 'unknown', text };
  } catch {
    return { state: 'unknown', text: 'The registry did not answer.' };
  }
}
