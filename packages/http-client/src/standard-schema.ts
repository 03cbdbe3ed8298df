import { RollcallError } from '@rollcall/core';

interface Issue {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
}

type Verdict<Output> = { readonly value: Output; readonly issues?: undefined } | { readonly issues: readonly Issue[] };

/** As much of the Standard Schema interface as checking needs. zod, valibot and ArkType all have it. */
export interface StandardSchema<Output = unknown> {
  readonly '~standard': {
    readonly validate: (value: unknown) => Verdict<Output> | Promise<Verdict<Output>>;
  };
}

export async function validate(schema: StandardSchema, body: unknown, callName: string): Promise<unknown> {
  const verdict = await schema['~standard'].validate(body);
  if (!verdict.issues) return verdict.value;
  const problems = verdict.issues.slice(0, 5).map(({ path = [], message }) => {
    const keys = path.map((step) => String(typeof step === 'object' ? step.key : step));
    return `${['body', ...keys].join('.')}: ${message}`;
  });
  throw new RollcallError('INVALID_REPLY', `The reply to ${callName} does not fit its schema. ${problems.join('; ')}`, {
    cause: verdict.issues,
  });
}
