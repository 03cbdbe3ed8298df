import { RollcallError, type StandardSchema } from '@rollcall/core';
import { describeIssues } from '@rollcall/core/internal';

export async function validate(schema: StandardSchema, body: unknown, callName: string): Promise<unknown> {
  const verdict = await schema['~standard'].validate(body);
  if (!verdict.issues) return verdict.value;
  const message = `The reply to ${callName} does not fit its schema. ${describeIssues(verdict.issues, 'body')}`;
  throw new RollcallError('INVALID_REPLY', message, { cause: verdict.issues });
}
