import { type ErrorCode, RollcallError, type StandardSchema } from '@rollcall/core';
import { describeIssues } from '@rollcall/core/internal';

export async function validate(schema: StandardSchema, body: unknown, code: ErrorCode, what: string): Promise<unknown> {
  const verdict = await schema['~standard'].validate(body);
  if (!verdict.issues) return verdict.value;
  const message = `${what} does not fit its schema. ${describeIssues(verdict.issues, 'body')}`;
  throw new RollcallError(code, message, { cause: verdict.issues });
}
