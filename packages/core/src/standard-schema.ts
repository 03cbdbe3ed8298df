interface Issue {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
}

type SchemaResult<Output> =
  { readonly value: Output; readonly issues?: undefined } | { readonly issues: readonly Issue[] };

/** As much of the Standard Schema interface as checking needs. zod, valibot and ArkType all have it. */
export interface StandardSchema<Output = unknown> {
  readonly '~standard': {
    readonly validate: (value: unknown) => SchemaResult<Output> | Promise<SchemaResult<Output>>;
  };
}

/** The first few, each after its path. */
export function describeIssues(issues: readonly Issue[], ...root: string[]): string {
  const problems = issues.slice(0, 5).map(({ path = [], message }) => {
    const keys = path.map((step) => String(typeof step === 'object' ? step.key : step));
    return `${[...root, ...keys].join('.')}: ${message}`;
  });
  return problems.join('; ');
}
