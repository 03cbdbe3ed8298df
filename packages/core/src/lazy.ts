/** Made at its first use. Libraries are loaded so, as most of a server's start-up is spent reading them. */
export function lazy<Value>(make: () => Value): () => Value {
  let made: { value: Value } | undefined;
  return () => (made ??= { value: make() }).value;
}
