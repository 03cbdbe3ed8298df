/** Whether an expression such as `prod & (eu | !us)` holds. Undefined if it is malformed. */
export function matchesProfiles(expression: string, active: readonly string[]): boolean | undefined {
  const tokens = expression.match(/[()&|!]|[^()&|!\s]+/g) ?? [];
  if (tokens.length > 1_000) return undefined;

  const operand = (): boolean | undefined => {
    const token = tokens.shift();
    if (token === '!') {
      const negated = operand();
      return negated === undefined ? undefined : !negated;
    }
    if (token === '(') {
      const inner = chain();
      return tokens.shift() === ')' ? inner : undefined;
    }
    return token === undefined || /[)&|]/.test(token) ? undefined : active.includes(token);
  };

  // One chain has one operator: Spring refuses to guess a precedence between & and |.
  const chain = (): boolean | undefined => {
    const values = [operand()];
    const operator = tokens[0];
    while (tokens[0] === operator && (operator === '&' || operator === '|')) {
      tokens.shift();
      values.push(operand());
    }
    if (values.includes(undefined)) return undefined;
    return operator === '&' ? values.every(Boolean) : values.some(Boolean);
  };

  const result = chain();
  return tokens.length === 0 ? result : undefined;
}
