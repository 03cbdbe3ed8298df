import { describeOrder } from '@rollcall/core/orders';
import { type ComponentChildren, createContext } from 'preact';
import { useContext, useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { Live } from '../data/live';
import { isInForce } from '../data/orders';
import { type OrderRequest, type Outcome, sendOrder } from '../data/send-order';
import { Icon } from './marks';
import { OrderEffect } from './order-effect';

const MAX_REASON_LENGTH = 1_000;
const LIFTING = { drain: 'Undrain', split: 'Clear', release: 'Take back' };

type Stage = { state: 'asking' } | { state: 'sending' } | Outcome;

const Ask = createContext<(request: OrderRequest) => void>(() => undefined);

/** Holds the dialog apart from the buttons that open it, as an order often makes its own button go. */
export function WithOrderDialog({ live, children }: { live: Live; children: ComponentChildren }) {
  // What was asked is kept, so that a change by someone else cannot turn it into its opposite.
  const [request, setRequest] = useState<OrderRequest>();
  return (
    <Ask.Provider value={setRequest}>
      {children}
      {request && <OrderDialog request={request} live={live} onClose={setRequest.bind(undefined, undefined)} />}
    </Ask.Provider>
  );
}

/** `label` tells it from the buttons like it. */
export function OrderButton({ label, ...request }: OrderRequest & { label?: string }) {
  const ask = useContext(Ask);
  const verb = verbOf(request);
  return (
    <button aria-haspopup="dialog" aria-label={label && `${verb} ${label}`} onClick={ask.bind(undefined, request)}>
      {verb}
    </button>
  );
}

function verbOf({ action, terms }: OrderRequest): string {
  return action === 'give' ? 'Drain' : LIFTING[terms.kind];
}

function OrderDialog({ request, live, onClose }: { request: OrderRequest; live: Live; onClose: () => void }) {
  const dialog = useRef<HTMLDialogElement>(null);
  const cancel = useRef<HTMLButtonElement>(null);
  const [stage, setStage] = useState<Stage>({ state: 'asking' });
  const [why, setWhy] = useState('');
  const { state } = stage;
  useLayoutEffect(() => dialog.current?.showModal(), []);
  // Each stage starts on the harmless button, so that a second Enter confirms nothing.
  useLayoutEffect(() => cancel.current?.focus(), [state]);

  const confirm = async (): Promise<void> => {
    setStage({ state: 'sending' });
    const outcome = await sendOrder(request, why.trim(), state === 'unconfirmed');
    if (outcome.state === 'done') await live.readOverview();
    setStage(outcome);
    if (outcome.state === 'done' && notesOf(request, outcome).length === 0) dialog.current?.close();
  };
  const verb = verbOf(request);
  const confirmations: Partial<Record<Stage['state'], string>> = {
    asking: `Confirm ${verb.toLowerCase()}`,
    unconfirmed: `${verb} anyway`,
    unknown: 'Send again',
  };
  return (
    <dialog
      ref={dialog}
      class="order-dialog"
      aria-labelledby="order-title"
      aria-describedby="order-words"
      // An order that is on its way cannot be called back, and its outcome must be seen.
      onClose={state === 'sending' ? () => dialog.current?.showModal() : onClose}
    >
      <h2 id="order-title">
        {request.action === 'give' ? 'Order a' : request.terms.kind === 'drain' ? 'Lift the' : `${verb} the`}{' '}
        <bdi>{describeOrder(request.terms)}</bdi>
      </h2>
      <div id="order-words" role="alert">
        <Words {...{ stage, request, live }} />
      </div>
      <form
        onSubmit={(event) => {
          event.preventDefault();
          void confirm();
        }}
      >
        {state === 'asking' && (
          <label>
            Reason (optional)
            <input
              value={why}
              maxLength={MAX_REASON_LENGTH}
              onInput={({ currentTarget }) => {
                setWhy(currentTarget.value);
              }}
            />
          </label>
        )}
        <div key={state} class="actions" onClickCapture={ignoreRepeat}>
          {state !== 'sending' && (
            <button type="button" ref={cancel} onClick={() => dialog.current?.close()}>
              {state === 'asking' || state === 'unconfirmed' ? 'Cancel' : 'Close'}
            </button>
          )}
          {confirmations[state] && <button class="primary">{confirmations[state]}</button>}
        </div>
      </form>
    </dialog>
  );
}

/** The second half of a double click was aimed at whatever was there before. */
function ignoreRepeat(click: MouseEvent): void {
  if (click.detail < 2) return;
  click.preventDefault();
  click.stopPropagation();
}

function notesOf({ terms }: OrderRequest, { receipt }: Extract<Outcome, { state: 'done' }>): string[] {
  // To undrain one instance also removes an override, for which there is no order.
  const wasGone = !receipt.order && !(terms.kind === 'drain' && terms.id !== undefined);
  return wasGone ? ['It was no longer in force.', ...receipt.notes] : receipt.notes;
}

function Words({ stage, request, live }: { stage: Stage; request: OrderRequest; live: Live }) {
  switch (stage.state) {
    case 'asking':
      return <OrderEffect request={request} live={live} />;
    case 'sending':
      return <p>Waiting for the registry.</p>;
    case 'done':
      return (
        <p>
          <Icon tone="good" /> <b>Done.</b> {notesOf(request, stage).join(' ')}
        </p>
      );
    case 'unconfirmed':
      return (
        <p class="notice">
          <Icon tone="warn" /> <b>{stage.text}</b> Nothing has changed yet.
        </p>
      );
    case 'refused':
      return (
        <p>
          <Icon tone="bad" /> <b>It was refused.</b> {stage.text}
        </p>
      );
    case 'unknown':
      return (
        <>
          <p>
            <Icon tone="unsure" /> <b>The outcome is unknown.</b> {stage.text} It is safe to send it again.
          </p>
          {live.lostAtMs === undefined && (
            <p>
              The registry now {isInForce(request.terms, live.orders) ? 'lists' : 'does not list'} this order as in
              force.
            </p>
          )}
        </>
      );
  }
}
