import { type ErrorCode, RollcallError, type StandardSchema } from '@rollcall/core';
import { describeIssues } from '@rollcall/core/standard-schema';

export async function validate(schema: StandardSchema, body: unknown, code: ErrorCode, what: string): Promise<unknown> {
  const ending = await schema['~standard'].validate(body);
  if (!ending.issues) return ending.value;
  const message = `${what} does not fit its schema. ${describeIssues(ending.issues, 'body')}`;
  throw new RollcallError(code, message, { cause: ending.issues });
}
