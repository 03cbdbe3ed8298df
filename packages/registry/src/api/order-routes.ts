import type { ServerResponse } from 'node:http';
import type { Grant } from '@rollcall/core';
import { Fields, parseDocument } from '@rollcall/core/codec';
import { quote } from '@rollcall/core/errors';
import { statusAfterDrain } from '@rollcall/core/model';
import { CONFIRM_HEADER, type OrderReceipt, type OrderTerms } from '@rollcall/core/orders';
import { sendJson } from '@rollcall/wire/serving';
import { queryOf, type Routed, sendStatus } from '../http/exchange';
import { Refusal } from '../http/refusal';
import { readDocument } from '../http/request-body';
import { requireSender } from '../http/sender';
import { isImposedByOrder } from '../leases/orders/drain-overrides';
import { orderOf } from '../leases/orders/order-book';
import { type Author, OrderConflict } from '../leases/orders/order-desk';
import { visibleRecord } from '../leases/record/record-state';
import type { Registry } from '../leases/registry';
import type { Survey, Surveyor } from '../overview/surveyor';
import { readTerms, sentenceIn } from '../replication/order-codec';
import { requireWrite } from './guard';
import { OrderReview } from './order-review';

const MAX_BODY_BYTES = 64 * 1024;
const MAX_CLAIMED_NAME = 100;

export function orderRoutes(registry: Registry, surveyor: Surveyor) {
  const { internals, read } = registry;

  /** The survey may take a while, so the sender is looked for at the same time. */
  async function surveyFor(request: Routed): Promise<Survey> {
    return (await Promise.all([requireSender(request, internals.awake), surveyor.latest()]))[1];
  }

  /** `fields` are those of the order. */
  async function give(fields: Fields, request: Routed, grant: Grant): Promise<OrderReceipt> {
    const terms = permitted(readTerms(fields), grant);
    const { overview, samplesOf } = await surveyFor(request);
    const last = internals.orders.latest(terms);
    if (!last || last.isLifted) requireKnown(terms);
    const review = new OrderReview(registry, overview);
    const danger = fields.boolean('isConfirmed') ? undefined : review.danger(terms);
    if (danger) throw new Refusal(409, danger, { [CONFIRM_HEADER]: 'true' });
    try {
      const order = orderOf(internals.desk.give(terms, authorOf(fields, request, grant)));
      return {
        order,
        notes: review.notesOn(terms),
        samples: terms.kind === 'release' ? samplesOf(terms.app) : undefined,
      };
    } catch (error) {
      throw error instanceof OrderConflict ? new Refusal(409, error.message) : error;
    }
  }

  async function lift(fields: Fields, request: Routed, grant: Grant): Promise<OrderReceipt> {
    const terms = permitted(readTerms(fields, true), grant);
    const { overview } = await surveyFor(request);
    const entry = internals.desk.lift(terms, authorOf(fields, request, grant));
    const order = entry && orderOf(entry);
    if (terms.kind !== 'drain') return { order, notes: [] };
    if (terms.app !== undefined && terms.id !== undefined) {
      if (!entry) requireKnown(terms);
      removeOverride(terms.app, terms.id);
    }
    return { order, notes: new OrderReview(registry, overview).stillDrained(terms) };
  }

  /** Eureka's own route, too, takes one instance out of service, and an operator who undrains it means that as well. */
  function removeOverride(app: string, id: string): void {
    const state = internals.replica.leaseOf({ app, id })?.state;
    if (state && !isImposedByOrder(state)) registry.removeOverride(app, id, statusAfterDrain(visibleRecord(state)));
  }

  /** A name that is misspelt must not look like an order that works. */
  function requireKnown(terms: OrderTerms): void {
    const { app } = terms;
    if (app === undefined) return;
    if (!read.application(app)) throw new Refusal(404, `No instance of ${quote(app)} is registered.`);
    if (terms.kind === 'drain' && terms.id !== undefined && !read.instance(app, terms.id))
      throw new Refusal(404, `${quote(app)} has no instance ${quote(terms.id)}.`);
  }

  function permitted(terms: OrderTerms, grant: Grant): OrderTerms {
    if (terms.app !== undefined) requireWrite(grant, terms.app);
    else if (grant.role !== 'admin') throw new Refusal(403, 'An order for the whole fleet needs admin credentials.');
    if (registry.isCopying) throw new Refusal(503, 'This node is still copying the registry.', { 'retry-after': '1' });
    return terms;
  }

  const posted = (act: typeof give) => async (request: Routed, response: ServerResponse, grant: Grant) => {
    const { text } = await readDocument(request, MAX_BODY_BYTES);
    sendJson(response, 200, await act(parseDocument(text, 'json'), request, grant));
  };
  const ofInstance =
    (act: typeof give) => async (request: Routed<'app' | 'id'>, response: ServerResponse, grant: Grant) => {
      const query = queryOf(request);
      const fields = { kind: 'drain', ...request.params, isConfirmed: query.get('isConfirmed'), why: query.get('why') };
      await act(new Fields(fields, ''), request, grant);
      sendStatus(response, 200);
    };
  return {
    list: (_request: Routed, response: ServerResponse): void => {
      sendJson(response, 200, { orders: internals.orders.inForce().map(orderOf) });
    },
    give: posted(give),
    lift: posted(lift),
    drain: ofInstance(give),
    undrain: ofInstance(lift),
  };
}

/** Only an open registry, which knows nobody, takes the caller's word for its name. */
function authorOf(fields: Fields, { socket }: Routed, grant: Grant): Author {
  const claimed = sentenceIn(fields, 'by')?.slice(0, MAX_CLAIMED_NAME) ?? 'someone';
  return {
    by: grant.name ?? `${claimed} at ${socket.remoteAddress ?? 'an unknown address'}`,
    why: sentenceIn(fields, 'why'),
  };
}
